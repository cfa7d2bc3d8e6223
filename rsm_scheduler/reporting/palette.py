"""Colours that stay apart for colour-blind readers (Okabe and Ito's), for the report and RViz."""

BLUE, SKY, GREEN, ORANGE, RED, PINK = (
    "#0072b2",
    "#56b4e9",
    "#009e73",
    "#e69f00",
    "#d55e00",
    "#cc79a7",
)
INK, GREY, PALE = "#222222", "#8a8a8a", "#eeeeee"

STATE_COLOURS = {
    "idle": PALE,
    "unavailable": GREY,
    "active": BLUE,
    "bait": SKY,
    "failed": RED,
    "suspect": PINK,
}
POLICY_COLOURS = {
    "optimal": INK,
    "refined": GREEN,
    "ram": BLUE,
    "greedy": ORANGE,
    "random": PINK,
    "round_robin": RED,
    "nearest": SKY,
}
