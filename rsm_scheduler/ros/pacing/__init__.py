"""What ends the filter's cycle: the clock, the simulation's last message, or a recording."""
