// hallmap replay
#include <glob.h>
#include <unistd.h>

#include "base/machine.h"
#include "formats/storage/journal.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/core/survey/feed.h"

typedef struct player {
    const hm_call *call;
    hm_client *client;
    char boot[HM_BOOT_BYTES];
    double began, first_time;
    double scans, edits, skipped;
    hm_coordinates points;
} player;

static void wait_until(player *own, double time) {
    const double pace = hm_number_of(own->call->settings, HM_SET_PACE);
    if (own->began == 0) {
        own->began = hm_seconds();
        own->first_time = time;
    }
    for (double left = 0; pace > 0 && (left = own->began + (time - own->first_time) / pace - hm_seconds()) > 0;) {
        usleep((useconds_t)(1e6 * fmin(left, 0.5)));
    }
}

// An edit may name a finding or a snapshot that this server does not have, and what a server did by itself is not a
// client's to say. Those are passed over.
static hm_status play_record(void *user, const hm_journal_record *record, hm_error *error) {
    player *own = user;
    cJSON *request = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &request, error));
    wait_until(own, hm_number_in(request, "time"));
    if (strcmp(hm_text_in(request, "op"), "scan") == 0) {
        hm_wire_scan scan;
        const hm_status status = hm_wire_read_scan(request, record->payload.data, record->payload.size, &scan, error);
        request = hm_json_kept(request, status == HM_OK);
        own->scans++;
        return status == HM_OK ? hm_client_ask(own->client, request, &scan.points, NULL, error) : status;
    }
    if (strcmp(hm_text_in(request, "op"), "mission") != 0) {
        cJSON_DeleteItemFromObjectCaseSensitive(request, "time");
    }
    const hm_status status = hm_client_ask(own->client, request, NULL, NULL, error);
    own->edits += status == HM_OK;
    own->skipped += status == HM_ERROR_INPUT;
    return status == HM_ERROR_INPUT ? HM_OK : status;
}

static hm_status send_scan(player *own, const hm_survey_scan *scan, hm_error *error) {
    const char *robot = hm_text_of(own->call->settings, HM_SET_ROBOT);
    const hm_points points = hm_packed_points(own->points.items, own->points.count / 3);
    if (scan->origin == HM_ORIGIN_NONE) {
        return hm_fail_input(error, "%s: it has no scanner origin; give poses with --poses", scan->path);
    }
    wait_until(own, own->scans / hm_number_of(own->call->settings, HM_SET_RATE));
    cJSON *request = hm_wire_scan_request(&(hm_wire_scan){robot ? robot : "replay", own->boot, (uint64_t)own->scans++,
                                                          NULL, scan->hall_from_sensor, points});
    const bool added = !own->call->sensor || hm_json_add(request, "sensor", hm_sensor_to_json(own->call->sensor));
    HM_TRY_AT(hm_client_ask(own->client, hm_json_kept(request, added), &points, NULL, error), error, "%s", scan->path);
    return HM_OK;
}

static hm_status take(void *user, const hm_feed_item *item, hm_error *error) {
    player *own = user;
    HM_TRY(hm_feed_hold(item, &own->points) ? HM_OK : hm_fail_memory(error));
    return item->event == HM_FEED_END ? send_scan(own, &item->scan, error) : HM_OK;
}

static hm_status play_scans(player *own, hm_error *error) {
    hm_path_list files = {0};
    hm_survey survey = hm_survey_from(own->call);
    hm_status status = hm_list_scans(survey.paths, survey.path_count, &files, error);
    survey.paths = (const char *const *)files.items;
    survey.path_count = files.count;
    const double range = (own->call->sensor ? *own->call->sensor : hm_default_sensor()).max_range;
    status =
        status == HM_OK ? hm_feed_run(&(hm_feed){&survey, 0.1, range, 0, 1, false, true, take, own}, error) : status;
    hm_path_list_free(&files);
    return status;
}

// Journal files, or data folders that have some; otherwise the operands are scans.
static hm_status play(player *own, hm_error *error) {
    const hm_call *call = own->call;
    static const char *const patterns[] = {"%s/recorded/journal-*.hmj", "%s/journal-*.hmj", "%s"};
    glob_t found = {0};
    hm_status status = HM_OK;
    for (size_t i = 0; i < 3 * call->operand_count && status == HM_OK; i++) {
        hm_path pattern;
        const char *operand = call->operands[i / 3];
        status = hm_path_format(&pattern, error, patterns[i % 3], operand);
        if (status == HM_OK && hm_has_extension(operand, "hmj") == (i % 3 == 2)) {
            glob(pattern.text, (found.gl_pathv ? GLOB_APPEND : 0) | (i % 3 == 2 ? GLOB_NOCHECK : 0), NULL, &found);
        }
    }
    for (size_t i = 0; i < found.gl_pathc && status == HM_OK; i++) {
        status = hm_journal_read(found.gl_pathv[i], play_record, own, &(uint64_t){0}, error);
    }
    status = status == HM_OK && found.gl_pathc == 0 ? play_scans(own, error) : status;
    globfree(&found);
    return status;
}

static hm_status run(hm_call *call, hm_error *error) {
    player own = {.call = call};
    hm_status status = hm_draw_boot(own.boot, error);
    status = status == HM_OK ? hm_connect_from(call->settings, &own.client, error) : status;
    status = status == HM_OK ? play(&own, error) : status;
    hm_client_destroy(own.client);
    hm_array_free(&own.points);
    HM_TRY(status);
    const bool added =
        hm_json_add_number(call->answer, "scans", own.scans) && hm_json_add_number(call->answer, "edits", own.edits) &&
        hm_json_add_number(call->answer, "skipped", own.skipped) &&
        hm_json_add_number(call->answer, "seconds", own.began > 0 ? round(1e3 * (hm_seconds() - own.began)) / 1e3 : 0);
    return added ? HM_OK : hm_fail_memory(error);
}

const hm_command hm_replay_command = {"replay",
                                      HM_FOR_REPLAY,
                                      "JOURNAL...|SCAN...",
                                      1,
                                      SIZE_MAX,
                                      "Play a journal or scan files to a server",
                                      "hall-data --pace 10 --server tcp://127.0.0.1:5556",
                                      NULL,
                                      run,
                                      hm_print_members};
