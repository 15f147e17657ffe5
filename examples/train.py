"""Two stages, phased for the widest swing of the ratio."""

import ncg_cad as ncg

keyed = ncg.Body(bore=12, bore_shape="keyed")
ovals = ncg.Pair(ncg.Oval(50, 34), teeth=50, backlash=0.1, driver=keyed, mate=keyed)
reducer = ncg.Pair(ncg.Eccentric(25, 5), teeth=20, turns="3:1", backlash=0.1, driver=keyed, mate=keyed)

phase, swing = ncg.Train([ovals, reducer]).best_phase()
train = ncg.Train([ovals, reducer.replace(phase=phase)], name="widest-swing")
print(f"at a phase of {phase:.1f}° the ratio swings by {swing:.3f}")
train.export("out/widest-swing", ["step"], shafts=True)
