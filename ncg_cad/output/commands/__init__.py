"""The reports and files of each command, from a machine and its results."""

STEP_WRITER = "ncg_cad.cad.step:step_files"  # by its name, since to import it would load the CAD kernel
