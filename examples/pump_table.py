"""From a wanted flow to a table of speeds: the law of assemblies/constant-flow-pump.toml."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

# Two double-acting pistons, a quarter turn apart, deliver this much per radian of their crank.
crank = np.linspace(0, 2 * np.pi, 14400, endpoint=False)
delivery = np.abs(np.sin(crank)) + np.abs(np.cos(crank))

# Steady flow needs a crank speed of 1 / delivery. Gears cannot follow its corners, so ease them.
eased = gaussian_filter1d(delivery, 6 / 360 * len(crank), mode="wrap", truncate=8)
speed = eased.mean() / eased
driver = np.degrees(crank[1]) * (np.cumsum(1 / speed) - (1 / speed + 1 / speed[0]) / 2)

angles = np.arange(0, 360, 2)
table = np.column_stack([angles, np.interp(angles, driver, speed, period=360)])
np.savetxt("constant-flow-pump.csv", table, "%d,%.5f", header="angle (deg),speed", comments="")

for name, flow in (("steady crank", delivery), ("with the gears", delivery * speed)):
    print(f"ripple, {name}: {100 * np.ptp(flow) / flow.mean():.0f} %")
