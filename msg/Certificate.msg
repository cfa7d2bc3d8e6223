# What one cycle's selection is proven to achieve. Gains are in the objective's unit.
std_msgs/Header header
uint64 cycle

float64 guaranteed_gain      # at most the gain left by the worst removal
float64 best_possible_gain   # at least what any selection could guarantee
float64 ratio                # NaN if no choice could guarantee a gain
float64 worst_position_std   # metres; no removal leaves more
bool exact                   # every removal was tried

# The paper's lower bounds on the window's value, as shares of the optimum.
float64 curvature
bool estimated               # the curvature was sampled: it and the three bounds are estimates
float64 a_priori             # NaN unless RAM chose throughout the window
float64 pre_failure
float64 pre_failure_value    # in the objective's unit; involves no curvature
float64 last_a_posteriori    # of the cycle before, whose failures are known; NaN at first

string reason                # why no gain is guaranteed, or why all is NaN; empty otherwise
