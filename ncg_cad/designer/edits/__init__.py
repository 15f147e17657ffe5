"""What the page's fields, buttons and handles do to a design. `editing.apply_edit` is the way in.

One rule holds for all of them. A value that the user has set stays until the user changes it, and an edit that must
move it says so. `revision.Choices` records which values those are.
"""
