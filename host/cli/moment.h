// Moments as operators type them.
#ifndef HM_HOST_CLI_MOMENT_H
#define HM_HOST_CLI_MOMENT_H

#include "base/error.h"

// Reads Unix seconds; a date and time such as 2026-03-01T14:30, which is local unless it ends in Z and may have
// seconds; or an age such as 90s, 10m, 2h or 1d. Gives Unix seconds, or for an age its negative in seconds.
hm_status hm_parse_moment(const char *text, double *seconds, hm_error *error);

#endif
