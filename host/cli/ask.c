// hallmap ask: sends one request to a running server, and prints the reply.
#include <assert.h>
#include <stdio.h>

#include "base/names.h"
#include "base/number.h"
#include "formats/text/json_file.h"
#include "host/cli/command.h"
#include "host/cli/moment.h"
#include "host/cli/print.h"
#include "host/cli/requests.h"
#include "host/pipeline/compare/reports.h"

// Adds an operand as text, if it was given. The operation's name is operand 0.
static hm_status add_operand(const hm_call *call, size_t index, const char *field, cJSON *request, hm_error *error) {
    if (index < call->operand_count) {
        HM_TRY_ALLOC(hm_json_add_text(request, field, call->operands[index]), error);
    }
    return HM_OK;
}

static hm_status add_comparison(const hm_call *call, cJSON *request, hm_error *error) {
    HM_TRY_ALLOC(hm_settings_add_json(call->settings, &hm_comparison_settings, request), error);
    HM_TRY(add_operand(call, 1, "model", request, error));
    return add_operand(call, 2, "map", request, error);
}

static hm_status add_new_snapshot(const hm_call *call, cJSON *request, hm_error *error) {
    return add_operand(call, 1, "name", request, error);
}

static hm_status add_named_snapshot(const hm_call *call, cJSON *request, hm_error *error) {
    return add_operand(call, 1, "snapshot", request, error);
}

// Without operands, the request asks how far back undoing reaches.
static hm_status add_span(const hm_call *call, cJSON *request, hm_error *error) {
    static const char *const ends[] = {"since", "until"};
    for (size_t i = 0; i < HM_COUNT_OF(ends) && i + 1 < call->operand_count; i++) {
        double seconds = 0;
        HM_TRY(hm_parse_moment(call->operands[i + 1], &seconds, error));
        HM_TRY_ALLOC(hm_json_add_number(request, ends[i], seconds), error);
    }
    return HM_OK;
}

static hm_status add_trust(const hm_call *call, cJSON *request, hm_error *error) {
    uint64_t seconds = 0;
    if (call->operand_count < 2 || (call->operand_count > 2 && !hm_parse_whole(call->operands[2], &seconds))) {
        return hm_fail_input(error,
                             "trust needs a robot, and may have whole seconds, as in: hallmap ask trust amr-7 600");
    }

    if (call->operand_count > 2) {
        HM_TRY_ALLOC(hm_json_add_number(request, "seconds", (double)seconds), error);
    }
    return add_operand(call, 1, "robot", request, error);
}

static hm_status add_file(const char *path, cJSON *request, hm_error *error) {
    cJSON *file = NULL;
    HM_TRY(hm_json_read(path, &file, error));

    const bool added = hm_json_add_members(request, file);
    cJSON_Delete(file);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

// An edit has the members of any file that is named, and the `rules` that flags give.
static hm_status add_edit(const hm_call *call, cJSON *request, hm_error *error) {
    if (call->operand_count > 1) {
        HM_TRY(add_file(call->operands[1], request, error));
    }

    cJSON *rules = cJSON_CreateObject();
    bool added = hm_settings_add_json(call->settings, &hm_rule_settings, rules);
    if (added && rules->child) {
        added = hm_json_add_copy(request, "rules", rules);
    }
    cJSON_Delete(rules);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

// Without an event, the request asks how the missions stand.
static hm_status add_mission_event(const hm_call *call, cJSON *request, hm_error *error) {
    HM_TRY(add_operand(call, 1, "event", request, error));
    if (call->operand_count < 2 || strcmp(call->operands[1], "start") != 0) {
        return HM_OK;
    }

    const double *start = hm_given_numbers_of(call->settings, HM_SET_START);
    if (start) {
        HM_TRY_ALLOC(hm_json_add_numbers(request, "position", start, 3), error);
    }
    return hm_add_mission_fields(call, request, error);
}

// How an operation of the server is asked for. What the user has not given is left to the server's own settings.
typedef struct operation {
    const char *name;
    hm_setting_group settings; // that become fields of the request
    size_t most_operands;      // after the name
    // Where the first of those is a whole number that must be given: its field, and what it means.
    const char *number_field, *number_meaning;
    // Adds any further fields. May be null.
    hm_status (*add_fields)(const hm_call *call, cJSON *request, hm_error *error);
    bool has_table; // its reply can be written as CSV
} operation;

static const hm_setting_id listing_ids[] = {HM_SET_ALL};
static const hm_setting_id remark_ids[] = {HM_SET_BY, HM_SET_NOTE};
static const hm_setting_id region_ids[] = {HM_SET_BOX};
static const hm_setting_id next_ids[] = {HM_SET_COUNT, HM_SET_ROBOT, HM_SET_FROM};
static const hm_setting_id robot_ids[] = {HM_SET_ROBOT};

#define GROUP(ids)                                                                                                     \
    { ids, HM_COUNT_OF(ids) }

static const operation operations[] = {
    {.name = "status"},
    {.name = "compare", .most_operands = 2, .add_fields = add_comparison, .has_table = true},
    {.name = "findings", .settings = GROUP(listing_ids), .has_table = true},
    {.name = "acknowledge",
     .settings = GROUP(remark_ids),
     .most_operands = 1,
     .number_field = "finding",
     .number_meaning = "a finding's id"},
    {.name = "accept",
     .settings = GROUP(remark_ids),
     .most_operands = 1,
     .number_field = "finding",
     .number_meaning = "a finding's id"},
    {.name = "changes",
     .most_operands = 1,
     .number_field = "since",
     .number_meaning = "the last version that you have"},
    {.name = "model"},
    {.name = "edit", .most_operands = 1, .add_fields = add_edit},
    {.name = "forget", .settings = GROUP(region_ids)},
    {.name = "trust", .most_operands = 2, .add_fields = add_trust},
    {.name = "next", .settings = GROUP(next_ids), .add_fields = hm_add_planning_fields},
    {.name = "mission", .settings = GROUP(robot_ids), .most_operands = 1, .add_fields = add_mission_event},
    {.name = "snapshot", .most_operands = 1, .add_fields = add_new_snapshot},
    {.name = "snapshots"},
    {.name = "adopt", .most_operands = 1, .add_fields = add_named_snapshot},
    {.name = "undo", .settings = GROUP(robot_ids), .most_operands = 2, .add_fields = add_span},
    {.name = "rollback", .settings = GROUP(robot_ids), .most_operands = 1, .add_fields = add_named_snapshot},
    {.name = "unaccept",
     .settings = GROUP(remark_ids),
     .most_operands = 1,
     .number_field = "finding",
     .number_meaning = "a finding's id"},
    {.name = "robots"},
    {.name = "routes"},
    {.name = "halls"},
    {.name = "metrics"},
};

static hm_status find_operation(const char *name, const operation **found, hm_error *error) {
    const char *names[HM_COUNT_OF(operations)];
    for (size_t i = 0; i < HM_COUNT_OF(operations); i++) {
        names[i] = operations[i].name;
    }

    const int index = hm_find_name(name, names, HM_COUNT_OF(names));
    if (index < 0) {
        return hm_fail_input(error, "a server cannot be asked \"%.60s\"; did you mean \"%s\"?", name,
                             hm_nearest_name(name, names, HM_COUNT_OF(names)));
    }
    *found = &operations[index];
    return HM_OK;
}

static hm_status read_number(const hm_call *call, const operation *asked, uint64_t *number, hm_error *error) {
    if (call->operand_count < 2 || !hm_parse_whole(call->operands[1], number)) {
        return hm_fail_input(error, "%s needs %s, as in: hallmap ask %s 12", asked->name, asked->number_meaning,
                             asked->name);
    }
    return HM_OK;
}

static hm_status check(const hm_call *call, hm_error *error) {
    const operation *asked = NULL;
    HM_TRY(find_operation(call->operands[0], &asked, error));

    if (asked->number_field) {
        uint64_t number = 0;
        HM_TRY(read_number(call, asked, &number, error));
    }
    if (call->operand_count > 1 + asked->most_operands) {
        return hm_fail_input(error, "%s takes %s operand", asked->name, asked->most_operands > 0 ? "one" : "no");
    }
    if (strcmp(asked->name, "forget") == 0 && !hm_is_given(call->settings, HM_SET_BOX)) {
        return hm_fail_input(error, "forget needs --box X,Y,Z,X,Y,Z, two opposite corners of the region");
    }

    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    if (output && !(asked->has_table && hm_has_extension(output, "csv"))) {
        return hm_fail_input(error, "-o takes a .csv file, for compare and findings; for JSON use --json");
    }
    return HM_OK;
}

static hm_status fill_request(const hm_call *call, cJSON *request, hm_error *error) {
    const operation *asked = NULL;
    HM_TRY(find_operation(call->operands[0], &asked, error));
    assert(call->operand_count <= 1 + asked->most_operands);

    HM_TRY_ALLOC(hm_settings_add_json(call->settings, &asked->settings, request), error);
    if (asked->number_field) {
        uint64_t number = 0;
        HM_TRY(read_number(call, asked, &number, error));
        HM_TRY_ALLOC(hm_json_add_number(request, asked->number_field, (double)number), error);
    }
    if (asked->add_fields) {
        HM_TRY(asked->add_fields(call, request, error));
    }
    return HM_OK;
}

// The caller deletes the reply.
static hm_status ask_server(const hm_call *call, cJSON **reply, hm_error *error) {
    const hm_client_options options = hm_client_options_from(call->settings);
    cJSON *request = hm_wire_request(call->operands[0]);
    hm_client *client = NULL;
    hm_status status = fill_request(call, request, error);
    if (status == HM_OK) {
        status = hm_client_connect(&options, &client, error);
    }

    if (status == HM_OK) {
        status = hm_client_ask(client, request, NULL, reply, error); // it takes the request over
    } else {
        cJSON_Delete(request);
    }
    hm_client_destroy(client);
    return status;
}

static hm_status run(hm_call *call, hm_error *error) {
    cJSON *reply = NULL;
    HM_TRY(ask_server(call, &reply, error));

    // The answer is the reply without the members that belong to the protocol.
    cJSON_DeleteItemFromObjectCaseSensitive(reply, "ok");
    cJSON_DeleteItemFromObjectCaseSensitive(reply, "id");
    cJSON_Delete(call->answer);
    call->answer = reply;

    const char *output = hm_text_of(call->settings, HM_SET_OUTPUT);
    if (output) {
        HM_TRY(hm_write_findings_csv(output, reply, error));
    }
    return HM_OK;
}

static void print_model(const cJSON *answer) {
    const cJSON *nodes = hm_json_member(hm_json_member(answer, "world"), "nodes");
    hm_print_members(hm_json_member(answer, "rules"));
    printf("%-16s %d\n", "world_nodes", cJSON_GetArraySize(nodes));
    printf("%-16s %.0f\n", "model_version", hm_number_in(answer, "model_version"));
}

static void print_reach(const cJSON *answer) {
    const double earliest = hm_number_in(answer, "earliest");
    if (!hm_json_member(answer, "earliest")) {
        puts("No scans can be taken back.");
    } else if (earliest == 0) {
        puts("All scans since the first can be taken back.");
    } else {
        printf("The scans of the last %.1f minutes can be taken back.\n",
               (hm_number_in(answer, "now") - earliest) / 60);
    }
    hm_print_members(answer);
}

static void print_change(const cJSON *change) {
    printf("%-16.0f %s", hm_number_in(change, "version"), hm_text_in(change, "type"));
    const cJSON *finding = hm_json_member(change, "finding");
    if (finding) {
        printf(" %.0f is %s", hm_number_in(finding, "id"), hm_text_in(finding, "state"));
    } else if (hm_json_member(change, "robot")) {
        printf(" of %s is %s", hm_text_in(change, "robot"), hm_text_in(change, "state"));
    }
    putchar('\n');
}

// Prints a row for each item of the lists that a reply may have, and then its other members.
static void print_lists(const cJSON *answer) {
    static const char *const lists[] = {"snapshots", "robots", "routes", "halls", "operations"};
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(answer, "changes")) {
        print_change(item);
    }
    for (size_t i = 0; i < HM_COUNT_OF(lists); i++) {
        cJSON_ArrayForEach(item, hm_json_member(answer, lists[i])) {
            hm_print_row(item);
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
        print_model(answer);
    } else if (hm_json_member(answer, "retained_bytes")) {
        print_reach(answer);
    } else if (hm_json_member(answer, "unplaced")) {
        hm_print_robots(answer);
    } else {
        print_lists(answer);
    }
}

const hm_command hm_ask_command = {
    .name = "ask",
    .bit = HM_FOR_ASK,
    .operands = "status|compare [OLD [NEW]]|findings|acknowledge ID|accept ID|changes VERSION|model|edit "
                "[FILE]|forget|next|mission [EVENT]|snapshot [NAME]|snapshots|adopt NAME|undo [SINCE [UNTIL]]|"
                "rollback NAME|unaccept ID|robots|routes|halls|metrics",
    .fewest_operands = 1,
    .most_operands = 3,
    .summary = "Put a question or an edit to a running server",
    .example = "findings --server tcp://127.0.0.1:5555",
    .check = check,
    .run = run,
    .print = print,
};
