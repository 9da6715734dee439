// hallmap ask
#include <stdio.h>

#include "base/names.h"
#include "base/number.h"
#include "formats/io/output.h"
#include "formats/text/json_file.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/compare/reports.h"
#include "ipc/client.h"

enum {
    STATUS,
    COMPARE,
    FINDINGS,
    ACKNOWLEDGE,
    ACCEPT,
    CHANGES,
    MODEL,
    EDIT,
    FORGET,
    NEXT,
    MISSION,
    SNAPSHOT,
    SNAPSHOTS,
    ADOPT,
    ROBOTS,
    ROUTES,
    HALLS,
    METRICS,
    QUESTIONS
};
static const char *const questions[QUESTIONS] = {
    "status", "compare", "findings", "acknowledge", "accept", "changes", "model",  "edit",  "forget",
    "next",   "mission", "snapshot", "snapshots",   "adopt",  "robots",  "routes", "halls", "metrics"};

// The field that a question's second operand gives, and those that flags do. What the user has not given is left to the
// server's own settings.
static const struct {
    const char *number;
    const char *flags[3];
    const char *names[2]; // the fields of operands that are snapshots' names
} forms[QUESTIONS] = {[FINDINGS] = {NULL, {"all"}, {NULL}},
                      [ACKNOWLEDGE] = {"finding", {"by", "note"}, {NULL}},
                      [ACCEPT] = {"finding", {"by", "note"}, {NULL}},
                      [CHANGES] = {"since", {NULL}, {NULL}},
                      [FORGET] = {NULL, {"box"}, {NULL}},
                      [NEXT] = {NULL, {"count", "robot", "from"}, {NULL}},
                      [MISSION] = {NULL, {"robot"}, {NULL}},
                      [COMPARE] = {NULL, {NULL}, {"model", "map"}},
                      [SNAPSHOT] = {NULL, {NULL}, {"name"}},
                      [ADOPT] = {NULL, {NULL}, {"snapshot"}}};

static hm_status check(const hm_settings *settings, hm_error *error) {
    const char *name = settings->operands.items[0], *output = hm_text_of(settings, HM_SET_OUTPUT);
    const int question = hm_find_name(name, questions, QUESTIONS);
    if (question < 0) {
        return hm_fail_input(error, "a server cannot be asked \"%.60s\"; did you mean \"%s\"?", name,
                             hm_nearest_name(name, questions, QUESTIONS));
    }
    uint64_t number = 0;
    if (forms[question].number &&
        (settings->operands.count < 2 || !hm_parse_whole(settings->operands.items[1], &number))) {
        return hm_fail_input(error, "%s needs %s, as in: hallmap ask %s 12", name,
                             question == CHANGES ? "the last version that you have" : "a finding's id", name);
    }
    const size_t most = forms[question].number || forms[question].names[0] || question == EDIT || question == MISSION
                            ? 1 + (question == COMPARE)
                            : 0;
    if (settings->operands.count > 1 + most) {
        return hm_fail_input(error, "%s takes %s operand", name, most ? "one" : "no");
    }
    if (question == FORGET && !hm_text_of(settings, HM_SET_BOX)) {
        return hm_fail_input(error, "forget needs --box X,Y,Z,X,Y,Z, two opposite corners of the region");
    }
    return !output || (hm_has_extension(output, "csv") && (question == COMPARE || question == FINDINGS))
               ? HM_OK
               : hm_fail_input(error, "-o takes a .csv file, for compare and findings; for JSON use --json");
}

static hm_status add_edit(const hm_call *call, cJSON *request, hm_error *error) {
    cJSON *file = NULL, *rules = cJSON_CreateObject();
    hm_status status = call->operand_count > 1 ? hm_json_read(call->operands[1], &file, error) : HM_OK;
    if (status == HM_OK && !((!file || hm_json_add_members(request, file)) &&
                             hm_settings_add_json(call->settings, hm_rule_names, HM_RULES, rules) &&
                             (!rules->child || hm_json_add_copy(request, "rules", rules)))) {
        status = hm_fail_memory(error);
    }
    cJSON_Delete(rules);
    cJSON_Delete(file);
    return status;
}

static hm_status add_event(const hm_call *call, cJSON *request, hm_error *error) {
    const hm_value *start = &call->settings->values[HM_SET_START];
    const bool is_start = strcmp(call->operands[1], "start") == 0;
    if (!hm_json_add_text(request, "event", call->operands[1]) ||
        (is_start && start->is_given && !hm_json_add_numbers(request, "position", start->numbers, 3))) {
        return hm_fail_memory(error);
    }
    return is_start ? hm_add_mission_settings(call, request, error) : HM_OK;
}

static hm_status fill_request(const hm_call *call, int question, cJSON *request, hm_error *error) {
    size_t flags = 0;
    while (flags < HM_COUNT_OF(forms->flags) && forms[question].flags[flags]) {
        flags++;
    }
    uint64_t number = 0;
    const bool added =
        hm_settings_add_json(call->settings, forms[question].flags, flags, request) &&
        (question != COMPARE || hm_settings_add_json(call->settings, hm_rule_names, HM_COMPARE_RULES, request)) &&
        (question != NEXT || hm_settings_add_json(call->settings, hm_planning_names, HM_PLANNING_NAMES - 1, request)) &&
        (question != NEXT || !call->sensor || hm_json_add(request, "sensor", hm_sensor_to_json(call->sensor))) &&
        (!forms[question].number || (hm_parse_whole(call->operands[1], &number) &&
                                     hm_json_add_number(request, forms[question].number, (double)number)));
    HM_TRY(added ? HM_OK : hm_fail_memory(error));
    for (size_t i = 1; i < call->operand_count && forms[question].names[0]; i++) {
        HM_TRY(hm_json_add_text(request, forms[question].names[i - 1], call->operands[i]) ? HM_OK
                                                                                          : hm_fail_memory(error));
    }
    HM_TRY(question == MISSION && call->operand_count > 1 ? add_event(call, request, error) : HM_OK);
    return question == EDIT ? add_edit(call, request, error) : HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    cJSON *request = hm_wire_request(call->operands[0]), *reply = NULL;
    hm_client *client = NULL;
    hm_status status = fill_request(call, hm_find_name(call->operands[0], questions, QUESTIONS), request, error);
    status = status == HM_OK ? hm_connect_from(call->settings, &client, error) : status;
    request = hm_json_kept(request, status == HM_OK);
    status = status == HM_OK ? hm_client_ask(client, request, NULL, &reply, error) : status;
    hm_client_destroy(client);
    HM_TRY(status);
    cJSON_DeleteItemFromObjectCaseSensitive(reply, "ok");
    cJSON_DeleteItemFromObjectCaseSensitive(reply, "id");
    cJSON_Delete(call->answer);
    call->answer = reply;
    return output ? hm_write_findings_csv(output, reply, error) : HM_OK;
}

static void print_changes(const cJSON *answer) {
    const cJSON *change = NULL;
    cJSON_ArrayForEach(change, hm_json_member(answer, "changes")) {
        const cJSON *finding = hm_json_member(change, "finding");
        printf("%-16.0f %s", hm_number_in(change, "version"), hm_text_in(change, "type"));
        printf(finding ? " %.0f is %s\n" : "\n", hm_number_in(finding, "id"), hm_text_in(finding, "state"));
    }
    for (const char *const *list = (const char *const[]){"snapshots", "robots", "routes", "halls", "operations", NULL};
         *list; list++) {
        cJSON_ArrayForEach(change, hm_json_member(answer, *list)) {
            hm_print_row(change);
        }
    }
    hm_print_members(answer);
}

static void print(const cJSON *answer) {
    if (hm_json_member(answer, "clusters")) {
        hm_print_comparison(answer);
    } else if (hm_json_member(answer, "findings") || hm_json_member(answer, "finding")) {
        hm_print_findings(answer);
    } else if (hm_json_member(answer, "mission") || hm_json_member(answer, "missions")) {
        hm_print_missions(answer);
    } else if (hm_json_member(answer, "stations")) {
        hm_print_stations(answer);
    } else if (hm_json_member(answer, "rules")) {
        hm_print_members(hm_json_member(answer, "rules"));
        printf("%-16s %d\n%-16s %.0f\n", "world_nodes",
               cJSON_GetArraySize(hm_json_member(hm_json_member(answer, "world"), "nodes")), "model_version",
               hm_number_in(answer, "model_version"));
    } else {
        print_changes(answer);
    }
}

const hm_command hm_ask_command = {
    "ask",
    HM_FOR_ASK,
    "status|compare [OLD [NEW]]|findings|acknowledge ID|accept ID|changes VERSION|model|edit "
    "[FILE]|forget|next|mission [EVENT]|snapshot [NAME]|snapshots|adopt NAME|robots|routes|halls|metrics",
    1,
    3,
    "Put a question or an edit to a running server",
    "findings --server tcp://127.0.0.1:5555",
    check,
    run,
    print};
