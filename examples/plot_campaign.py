# %% A campaign in pandas: python examples/plot_campaign.py DIR, or cell by cell in an editor.
import sys

import matplotlib.pyplot as plt

import bench

campaign = bench.open_campaign(sys.argv[1] if len(sys.argv) > 1 else "t007-demo")
print(*campaign, sep="\n")

# %% One DataFrame for each run; here the one with most bursts.
run = max(campaign, key=lambda run: len(run.bursts))
bursts = run.bursts.assign(hours=lambda frame: frame["time_s"] / 3600)
print(bursts[["power_dbm", "short_term", "slope_per_min", "residual"]].agg(["min", "median", "max"]))

# %%
bursts.plot(x="hours", y=["power_dbm", "slope_per_min", "temperature_c"], subplots=True, title=run.name)
plt.savefig(campaign.folder / "bursts.png")
