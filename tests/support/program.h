// Running the hallmap program, and talking to it as a server.
#ifndef HM_TESTS_SUPPORT_PROGRAM_H
#define HM_TESTS_SUPPORT_PROGRAM_H

#include <sys/types.h>

#include "tests/support/scenes.h"

// Each test executable defines this.
extern const char test_program[];

typedef struct outcome {
    int status;
    const char *out, *err;
} outcome;

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

outcome run_program(const char *const *words);
// Adds --json, requires success, and parses the answer.
const cJSON *answer_of(const char *const *words);
// Requires this exit status, these words on standard error, and nothing on standard output.
void require_failure(int status, const char *message, const char *const *words);

// With ' turned into ".
const char *json_text(const char *text);
const cJSON *parsed(const char *text);
double number_of(const cJSON *json, const char *name);
const char *text_of(const cJSON *json, const char *name);
int length_of(const cJSON *json, const char *name);

const char *scan_file(const char *name, const test_scan *scan);

typedef struct server {
    pid_t process;
    const char *endpoint, *log_path;
    void *socket; // a DEALER
} server;

// On a free port of loopback, with the data folder "data" in the test's own. Returns once it listens.
server *start_server(const char *const *words);
// Returns the exit status, or minus the signal that ended it.
int stop_server(server *running, int signal);

// Another socket of any type.
void *connect_to(const server *running, int type);
// The payload may be null.
void send_frames(void *socket, const char *text, const void *payload, size_t size);
const cJSON *receive_reply(void *socket);
const cJSON *exchange(const server *running, const char *text, const void *payload, size_t size);
// These require "ok". The first takes ' for ".
const cJSON *ask(const server *running, const char *text);
const cJSON *send_scan(const server *running, const char *robot, int seq, const test_scan *scan);
const char *scan_request(const char *robot, int seq, const test_scan *scan);

#endif
