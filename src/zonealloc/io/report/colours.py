"""The plots' colours. Orange is for what binds."""

BLUE, ORANGE, GREY = "#2a6f97", "#d9730d", "#aab2ba"
PURPLE = "#8e4a9e"  # out of airtime
RED = "#c1121f"  # a link that is down
