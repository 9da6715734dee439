// The list of commands, and their help.
#ifndef HM_HOST_CLI_HELP_H
#define HM_HOST_CLI_HELP_H

#include <stdio.h>

#include "host/cli/command.h"

// Finds the command with this name, or refuses the name and suggests the nearest.
hm_status hm_find_command(const char *name, const hm_command **command, hm_error *error);

// Prints what the program is for, and a line for each command.
void hm_print_overview(FILE *to);
// Prints a command's usage, flags and example on standard output.
void hm_print_help(const hm_command *command);

#endif
