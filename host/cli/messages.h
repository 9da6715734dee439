// Errors, warnings, notes and progress, all on standard error.
#ifndef HM_HOST_CLI_MESSAGES_H
#define HM_HOST_CLI_MESSAGES_H

#include "base/error.h"

// The library names a setting in backticks, as in "give poses with `poses`". This rewrites each such name, in place, as
// its flag: "give poses with --poses". Other text in backticks stays as it is.
void hm_name_flags(char *message);

// Prints a line such as "hallmap: warning: ...", with flags for the settings that the message names.
void hm_print_note(const char *kind, const char *message);

// Returns a receiver that prints each message as a warning.
hm_warnings hm_printed_warnings(void);
// Returns a receiver for warnings about a model's clouds. Where one advises --poses, it names --model-poses instead.
hm_warnings hm_printed_model_warnings(void);
// Returns a receiver that prints each message as a note, for what is not wrong.
hm_warnings hm_printed_notes(void);

// Returns a receiver that writes a server's log: one line with the time for each message, plain or as JSON. The hall's
// name is empty for the server as a whole, and must outlive the receiver.
hm_warnings hm_server_log(const char *hall, bool is_warning, bool as_json);

// Draws a bar with the time left, on a terminal only. `done` runs from 0 to 1, and at 1 the bar is taken away.
void hm_print_progress(double done);

#endif
