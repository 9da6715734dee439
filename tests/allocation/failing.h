// Makes one allocation fail on purpose. The linker's --wrap sends the project's own calls here, and hooks send cJSON's.
//
// Allocations are told apart by their call stacks, so a loop that allocates a million times counts once.
#ifndef HM_TESTS_ALLOCATION_FAILING_H
#define HM_TESTS_ALLOCATION_FAILING_H

#include <stdbool.h>
#include <stddef.h>

// From now on, fails the first allocation of the call stack that is the given one to appear, counted from 0.
void fail_allocation(size_t stack);

// Lets all allocations succeed again, and returns whether one was failed.
bool stop_failing(void);

#endif
