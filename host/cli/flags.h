// Reading the words of a command line.
#ifndef HM_HOST_CLI_FLAGS_H
#define HM_HOST_CLI_FLAGS_H

#include "host/core/settings/values.h"

// The words that are not flags. It begins as zeros, and borrows them from the command line.
typedef HM_ARRAY(const char *) hm_operands;

// Reads the words after the name of the command with this HM_FOR bit. A flag is `--name value` or `--name=value`, and
// may stand before or after the operands, until `--`. The caller frees the settings and operands even after a failure.
hm_status hm_read_flags(unsigned command, int count, char **words, hm_settings *settings, hm_operands *operands,
                        hm_error *error);

#endif
