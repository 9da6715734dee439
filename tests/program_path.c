// Which build of the program a test executable runs.
#include "tests/support/program.h"

const char test_program[] = HM_PROGRAM;
