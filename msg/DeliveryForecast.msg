# What the filter expects of each sensor in the next cycle, if it is active then.
std_msgs/Header header
uint64 cycle

string[] sensors         # those that have ever delivered; the arrays below follow this order
string[] status          # dependable, not due, late, lossy, irregular, unproven, silent, disputed, relative or cold
float64[] chance         # that it takes a sample in that cycle
float64[] samples        # how many, if it does
float64[] age            # seconds: how old its newest sample usually is when a report first holds it
float64[] sure_samples   # how many can be relied on to be in that cycle's own report
float64[] sure_age       # seconds: the most that the newest of those will then be old
float64[] period         # seconds between its samples; NaN until that is known
float64[] answer_rate    # the share of cycles in which it delivers when a sample is due

string[] doubtful        # only switching them on can show whether they work, or agree with the rest
