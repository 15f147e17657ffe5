"""The steps from a description to a machine: choose the pitch curves, generate the teeth, check them and add bodies.

`plane.PlaneJob` takes these steps for the gears that mesh in one plane, and `train.TrainJob` for a whole train. The
errors and findings that arise here carry remedies, which only the `advice` package tries.
"""
