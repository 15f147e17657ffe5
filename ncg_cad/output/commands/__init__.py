"""The report and the files of each command, which are made from a machine and the results of its analysis."""

# The function that makes the STEP files. It is given by name, since importing it would load the CAD kernel.
STEP_WRITER = "ncg_cad.cad.step:step_files"
