// The stand-in itself: it catches planted mistakes.
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/stand_in/stand_in.h"
#include "tests/support/support.h"

typedef enum verdict { RIGHT = 40, WRONG_RESULT, STOPPED } verdict;

// In a process of its own, whose error output goes to a file.
static verdict try_planted(planted_fault fault) {
    const char *log = scratch("planted.log");
    const pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        dup2(open(log, O_WRONLY | O_CREAT | O_TRUNC, 0600), STDERR_FILENO);
        _exit(run_planted(fault) ? RIGHT : WRONG_RESULT);
    }

    int status = 0;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    const bool ended = WIFEXITED(status) && (WEXITSTATUS(status) == RIGHT || WEXITSTATUS(status) == WRONG_RESULT);
    return ended ? (verdict)WEXITSTATUS(status) : STOPPED;
}

Test(planted, a_correct_program_passes) {
    REQUIRE(try_planted(NO_FAULT) == RIGHT);
}

Test(planted, a_write_out_of_bounds_is_stopped) {
    REQUIRE(try_planted(WRITE_OUT_OF_BOUNDS) == STOPPED);
}

Test(planted, a_host_read_of_device_memory_is_stopped) {
    REQUIRE(try_planted(HOST_READS_DEVICE) == STOPPED);
}

Test(planted, a_missing_synchronisation_spoils_the_result) {
    REQUIRE(try_planted(NO_STREAM_WAIT) == WRONG_RESULT);
    REQUIRE(try_planted(NO_EVENT_WAIT) == WRONG_RESULT);
    REQUIRE(try_planted(NO_BARRIER) == WRONG_RESULT);
}

Test(planted, a_barrier_that_some_threads_skip_is_stopped) {
    REQUIRE(try_planted(HALF_A_BARRIER) == STOPPED);
    CONTAINS(file_contents(scratch("planted.log"), NULL), "reaches the barrier");
}
