"""The filter against plain dead reckoning on all recordings: ``reckoning.py FOLDER``.

It is `ukf-nespm baseline`, with the settings that some of the folders lack.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "test"))

from support import BLUEYE

from ukf_nespm_ros.analysis.baseline.comparison import compared, table
from ukf_nespm_ros.logs import open_log

VEHICLES = (
    {"blueye/grid": {}, "blueye/mission": {}, "blueye/square": BLUEYE, "blueye/dive": BLUEYE},
    {"ictineu": {"heading.enabled": True}, "husky": {}, "lauv": {}},
)

if __name__ == "__main__":
    for logs in VEHICLES:
        opened = (open_log(Path(sys.argv[1], name), overrides=own) for name, own in logs.items())
        print(table([compared(log) for log in opened]), end="\n\n")
