// hallmap ask
#include "base/names.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "ipc/client.h"

enum { STATUS, COMPARE, NEXT, SNAPSHOT, QUESTIONS };
static const char *const questions[QUESTIONS] = {"status", "compare", "next", "snapshot"};

static hm_status check(const hm_settings *settings, hm_error *error) {
    const char *question = settings->operands.items[0];
    if (hm_find_name(question, questions, QUESTIONS) < 0) {
        return hm_fail_input(error, "a server cannot be asked \"%.60s\"; did you mean \"%s\"?", question,
                             hm_nearest_name(question, questions, QUESTIONS));
    }
    return HM_OK;
}

// What the user has not given is left to the server's own settings.
static bool add_if_given(cJSON *request, const char *name, const hm_value *value) {
    return !value->is_given || hm_json_add_number(request, name, value->numbers[0]);
}

static cJSON *make_request(const hm_call *call) {
    const hm_value *values = call->settings->values;
    const int question = hm_find_name(call->operands[0], questions, QUESTIONS);
    cJSON *request = hm_wire_request(call->operands[0]);
    bool added = question != COMPARE || add_if_given(request, "min_voxels", &values[HM_SET_MIN_VOXELS]);
    if (question == NEXT) {
        added =
            add_if_given(request, "count", &values[HM_SET_COUNT]) &&
            add_if_given(request, "robot_radius", &values[HM_SET_ROBOT_RADIUS]) &&
            (!values[HM_SET_FROM].is_given || hm_json_add_numbers(request, "from", values[HM_SET_FROM].numbers, 3)) &&
            (!call->sensor || hm_json_add(request, "sensor", hm_sensor_to_json(call->sensor)));
    }
    if (!added) {
        cJSON_Delete(request);
    }
    return added ? request : NULL;
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *server = hm_text_of(call->settings, HM_SET_SERVER);
    hm_client *client = NULL;
    HM_TRY(hm_client_connect(server ? server : hm_text_of(call->settings, HM_SET_BIND),
                             hm_number_of(call->settings, HM_SET_TIMEOUT), &client, error));
    cJSON *reply = NULL;
    const hm_status status = hm_client_ask(client, make_request(call), NULL, &reply, error);
    hm_client_destroy(client);
    HM_TRY(status);
    cJSON_DeleteItemFromObjectCaseSensitive(reply, "ok");
    cJSON_DeleteItemFromObjectCaseSensitive(reply, "id");
    cJSON_Delete(call->answer);
    call->answer = reply;
    return HM_OK;
}

static void print(const cJSON *answer) {
    if (hm_json_member(answer, "clusters")) {
        hm_print_clusters(answer);
    } else if (hm_json_member(answer, "stations")) {
        hm_print_stations(answer);
    } else {
        hm_print_members(answer);
    }
}

const hm_command hm_ask_command = {"ask",
                                   HM_FOR_ASK,
                                   "status|compare|next|snapshot",
                                   1,
                                   1,
                                   "Put a question to a running server",
                                   "compare --server tcp://127.0.0.1:5555",
                                   check,
                                   run,
                                   print};
