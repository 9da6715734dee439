// Child processes whose output goes to scratch files.
#include "tests/support/program.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zmq.h>

#include "formats/clouds/pcd.h"
#include "ipc/wire.h"

enum { MOST_WORDS = 64, PATIENCE_MS = 120000 };

// A child never outlives its test.
static pid_t start_program(const char *const *first, const char *const *second, const char *out_path,
                           const char *err_path) {
    const char *words[MOST_WORDS] = {test_program};
    size_t count = 1;
    for (; *first; first++) {
        words[count++] = *first;
    }
    for (; second && *second; second++) {
        words[count++] = *second;
    }
    const int out = open(out_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    const int err = open(err_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    const pid_t process = fork();
    REQUIRE(out >= 0 && err >= 0 && process >= 0);
    if (process == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(out, STDOUT_FILENO);
        dup2(err, STDERR_FILENO);
        execv(test_program, (char *const *)words);
        _exit(127);
    }
    close(out);
    close(err);
    return process;
}

static int wait_for(pid_t process) {
    int status = 0;
    REQUIRE(waitpid(process, &status, 0) == process);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

static outcome run_words(const char *const *first, const char *const *second) {
    const int status = wait_for(start_program(first, second, scratch("out.txt"), scratch("err.txt")));
    const outcome done = {status, file_contents(scratch("out.txt"), NULL), file_contents(scratch("err.txt"), NULL)};
    // A sanitizer's report has the exit status of an ordinary failure.
    REQUIRE(!strstr(done.err, "Sanitizer") && !strstr(done.err, "runtime error"), "%s", done.err);
    return done;
}

outcome run_program(const char *const *words) {
    return run_words(words, NULL);
}

const cJSON *answer_of(const char *const *words) {
    const outcome done = run_words(words, WORDS("--json"));
    REQUIRE(done.status == 0, "%s", done.err);
    return parsed(done.out);
}

void require_failure(int status, const char *message, const char *const *words) {
    const outcome done = run_program(words);
    REQUIRE(done.status == status && strstr(done.err, message) && !*done.out, "wanted \"%s\"; got %d, %s", message,
            done.status, done.err);
}

static void delete_json(void *json) {
    cJSON_Delete(json);
}

const char *json_text(const char *text) {
    char *copy = formatted("%s", text);
    for (char *at = strchr(copy, '\''); at; at = strchr(at, '\'')) {
        *at = '"';
    }
    return copy;
}

const cJSON *parsed(const char *text) {
    cJSON *json = NULL;
    REQUIRE(hm_json_parse(text, strlen(text), &json, &test_error) == HM_OK, "%s in %s", test_error.message, text);
    return at_end(delete_json, json);
}

double number_of(const cJSON *json, const char *name) {
    REQUIRE(cJSON_IsNumber(hm_json_member(json, name)), "%s", name);
    return hm_json_member(json, name)->valuedouble;
}

const char *text_of(const cJSON *json, const char *name) {
    REQUIRE(cJSON_IsString(hm_json_member(json, name)), "%s", name);
    return hm_json_member(json, name)->valuestring;
}

int length_of(const cJSON *json, const char *name) {
    REQUIRE(cJSON_IsArray(hm_json_member(json, name)), "%s", name);
    return cJSON_GetArraySize(hm_json_member(json, name));
}

const char *scan_file(const char *name, const test_scan *scan) {
    OK(hm_pcd_write(scratch(name), scan->xyz, scan->points.count, 1, &scan->pose, &test_error));
    return scratch(name);
}

static void end_server(void *running) {
    if (((server *)running)->process > 0) {
        kill(((server *)running)->process, SIGKILL);
        waitpid(((server *)running)->process, NULL, 0);
    }
}

server *start_server(const char *const *words) {
    static int servers;
    server *running = at_end(end_server, test_memory(sizeof *running));
    const char *out_path = scratch(formatted("server-%d.out", ++servers));
    running->log_path = scratch(formatted("server-%d.log", servers));
    running->process = start_program(WORDS("serve", "--json", "--bind", "tcp://127.0.0.1:*", "--data", scratch("data")),
                                     words, out_path, running->log_path);
    for (int waited = 0; !strchr(file_contents(out_path, NULL), '\n'); waited += 20) {
        REQUIRE(waited < PATIENCE_MS && waitpid(running->process, NULL, WNOHANG) == 0, "%s",
                file_contents(running->log_path, NULL));
        usleep(20000);
    }
    running->endpoint = text_of(parsed(file_contents(out_path, NULL)), "endpoint");
    running->socket = connect_to(running, ZMQ_DEALER);
    return running;
}

int stop_server(server *running, int signal) {
    const pid_t process = running->process;
    running->process = 0;
    REQUIRE(kill(process, signal) == 0);
    return wait_for(process);
}

static void close_socket(void *socket) {
    zmq_close(socket);
}

static void end_zmq(void *context) {
    zmq_ctx_term(context);
}

void *connect_to(const server *running, int type) {
    static void *context;
    context = context ? context : at_end(end_zmq, zmq_ctx_new());
    void *socket = at_end(close_socket, zmq_socket(context, type));
    // A socket must not find its way to whatever takes the port after its server has gone.
    const int options[][2] = {{ZMQ_LINGER, 0}, {ZMQ_RCVTIMEO, PATIENCE_MS}, {ZMQ_RECONNECT_IVL, -1}};
    for (size_t i = 0; i < HM_COUNT_OF(options); i++) {
        REQUIRE(zmq_setsockopt(socket, options[i][0], &options[i][1], sizeof(int)) == 0);
    }
    REQUIRE(zmq_connect(socket, running->endpoint) == 0);
    return socket;
}

void send_frames(void *socket, const char *text, const void *payload, size_t size) {
    REQUIRE(zmq_send(socket, text, strlen(text), payload ? ZMQ_SNDMORE : 0) >= 0);
    REQUIRE(!payload || zmq_send(socket, payload, size, 0) >= 0);
}

const cJSON *receive_reply(void *socket) {
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    REQUIRE(zmq_msg_recv(&frame, socket, 0) >= 0, "no reply");
    const char *text = formatted("%.*s", (int)zmq_msg_size(&frame), (const char *)zmq_msg_data(&frame));
    zmq_msg_close(&frame);
    return parsed(text);
}

const cJSON *exchange(const server *running, const char *text, const void *payload, size_t size) {
    send_frames(running->socket, text, payload, size);
    return receive_reply(running->socket);
}

const cJSON *ask(const server *running, const char *text) {
    const cJSON *reply = exchange(running, json_text(text), NULL, 0);
    OK(hm_wire_reply_status(reply, &test_error));
    return reply;
}

const char *scan_request(const char *robot, int seq, const test_scan *scan) {
    const cJSON *sensor = at_end(delete_json, hm_sensor_to_json(&scan->sensor));
    const hm_wire_scan fields = {robot, "", (uint64_t)seq, sensor, scan->pose, scan->points};
    return at_end(free, hm_json_print(at_end(delete_json, hm_wire_scan_request(&fields))));
}

const cJSON *send_scan(const server *running, const char *robot, int seq, const test_scan *scan) {
    const cJSON *reply =
        exchange(running, scan_request(robot, seq, scan), scan->points.data, scan->points.count * scan->points.step);
    OK(hm_wire_reply_status(reply, &test_error));
    return reply;
}
