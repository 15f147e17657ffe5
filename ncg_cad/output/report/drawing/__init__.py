"""Engineering drawings of the parts and of the assembly, after ISO 128, ISO 129, ISO 2203 and ISO 7200.

`sheets` says what each drawing shows. `paper` holds a drawing as lines, texts and dimensions, finds room for its notes,
and writes it as a PDF or a DXF file.
"""
