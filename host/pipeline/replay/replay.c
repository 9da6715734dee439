// Reads journals or scans, and sends them as requests at their recorded times.
#include "host/pipeline/replay/replay.h"

#include <glob.h>
#include <unistd.h>

#include "base/machine.h"
#include "formats/io/output.h"
#include "formats/storage/journal.h"
#include "host/core/settings/fields.h"
#include "host/core/survey/feed.h"
#include "host/pipeline/inputs/folders.h"
#include "ipc/client.h"

// usleep need not take a second or more.
static const double longest_sleep = 0.5;

// Two records that are more than this many seconds apart are on different clocks, or a holiday lies between them.
static const double longest_pause = 86400;

typedef struct playback {
    const hm_replay_options *options;
    hm_client *client;
    char boot[HM_BOOT_BYTES];
    double began;      // by this machine's clock; 0 until the first request
    double first_time; // the recorded time of that request
    double last_time;  // and of the latest
    uint64_t scans, edits, skipped;
    hm_coordinates points; // of the scan that is being read from a file
} playback;

// Sleeps until the playback has reached a recorded time.
static void wait_until(playback *player, double time) {
    if (player->began == 0 || fabs(time - player->last_time) > longest_pause) {
        player->began = hm_seconds();
        player->first_time = time;
    }
    player->last_time = time;
    if (player->options->pace == 0) {
        return;
    }

    const double due = player->began + (time - player->first_time) / player->options->pace;
    double left = due - hm_seconds();
    while (left > 0) {
        usleep((useconds_t)(1e6 * fmin(left, longest_sleep)));
        left = due - hm_seconds();
    }
}

static bool is_operation(const cJSON *request, const char *name) {
    const char *op = cJSON_GetStringValue(hm_json_member(request, "op"));
    return op && strcmp(op, name) == 0;
}

// Where the recording server has settled a scan's pose, the record has the pose that was used, and notes that are no
// fields of a request. The pose is then to be kept. Returns false where memory runs out.
static bool keep_settled_pose(cJSON *request) {
    static const char *const notes[] = {"given", "drift", "refine_pose"};
    if (!hm_json_member(request, "given") && !hm_json_member(request, "drift")) {
        return true;
    }

    for (size_t i = 0; i < HM_COUNT_OF(notes); i++) {
        cJSON_DeleteItemFromObjectCaseSensitive(request, notes[i]);
    }
    return hm_json_add_flag(request, "keep_pose", true);
}

// The server is not to hold a recorded time against its clock. Returns false where memory runs out.
static bool keep_recorded_time(cJSON *request) {
    cJSON_DeleteItemFromObjectCaseSensitive(request, "keep_time");
    return hm_json_add_flag(request, "keep_time", true);
}

// Takes the request over.
static hm_status play_scan_record(playback *player, cJSON *request, hm_span payload, hm_error *error) {
    hm_wire_scan scan;
    hm_status status = hm_wire_read_scan(request, payload.data, payload.size, &scan, error);
    if (status == HM_OK && !(keep_settled_pose(request) && keep_recorded_time(request))) {
        status = hm_fail_memory(error);
    }
    if (status != HM_OK) {
        cJSON_Delete(request);
        return status;
    }

    player->scans++;
    return hm_client_ask(player->client, request, &scan.points, NULL, error);
}

// Takes the request over. An edit may name a finding or a snapshot that this server does not have, and what a server
// did by itself is not a client's to say. The server refuses those, and they are passed over.
static hm_status play_edit_record(playback *player, cJSON *request, hm_error *error) {
    // Only a mission's event keeps its recorded time. The server gives other edits a time of its own.
    if (!is_operation(request, "mission")) {
        cJSON_DeleteItemFromObjectCaseSensitive(request, "time");
    }

    const hm_status status = hm_client_ask(player->client, request, NULL, NULL, error);
    if (status == HM_ERROR_INPUT) {
        player->skipped++;
        return HM_OK;
    }
    HM_TRY(status);
    player->edits++;
    return HM_OK;
}

static hm_status play_record(void *user, const hm_journal_record *record, hm_error *error) {
    playback *player = user;
    cJSON *request = NULL;
    HM_TRY(hm_json_parse(record->text.data, record->text.size, &request, error));

    // The server that is played to judges the robots' health itself.
    if (is_operation(request, "health")) {
        cJSON_Delete(request);
        return HM_OK;
    }

    cJSON_DeleteItemFromObjectCaseSensitive(request, "clock");
    wait_until(player, cJSON_GetNumberValue(hm_json_member(request, "time")));

    if (is_operation(request, "scan")) {
        return play_scan_record(player, request, record->payload, error);
    }
    return play_edit_record(player, request, error);
}

static hm_status send_scan(playback *player, const hm_survey_scan *scan, hm_error *error) {
    const hm_replay_options *options = player->options;
    if (scan->origin == HM_ORIGIN_NONE) {
        return hm_fail_input(error, "%s: it has no scanner origin; give poses with `poses`", scan->path);
    }
    wait_until(player, (double)player->scans / options->scans_per_second);

    const hm_wire_scan fields = {.robot = options->robot ? options->robot : "replay",
                                 .boot = player->boot,
                                 .seq = player->scans,
                                 .hall_from_sensor = scan->hall_from_sensor,
                                 .points = hm_packed_points(player->points.items, player->points.count / 3)};
    player->scans++;
    cJSON *request = hm_wire_scan_request(&fields);
    if (options->sensor) {
        request = hm_json_kept(request, hm_json_add(request, "sensor", hm_sensor_to_json(options->sensor)));
    }

    HM_TRY_AT(hm_client_ask(player->client, request, &fields.points, NULL, error), error, "%s", scan->path);
    return HM_OK;
}

static hm_status take_item(void *user, const hm_feed_item *item, hm_error *error) {
    playback *player = user;
    HM_TRY_ALLOC(hm_feed_collect_scan(item, &player->points), error);
    if (item->event == HM_FEED_END) {
        HM_TRY(send_scan(player, &item->scan, error));
    }
    return HM_OK;
}

static hm_status play_scan_files(playback *player, hm_error *error) {
    const hm_sensor sensor = player->options->sensor ? *player->options->sensor : hm_default_sensor();
    hm_survey survey = player->options->inputs;
    const hm_feed feed = {.survey = &survey,
                          .resolution = hm_setting_default(HM_SET_RESOLUTION), // the server's is not known here
                          .sensor_range = sensor.max_range,
                          .ranks = 1,
                          .reads_ahead = true,
                          .take = take_item,
                          .user = player};

    hm_path_list files = {0};
    hm_status status = hm_expand_folders(&survey, &files, error);
    if (status == HM_OK) {
        status = hm_feed_run(&feed, error);
    }
    hm_path_list_free(&files);
    return status;
}

static void append_matches(const char *pattern, int flags, glob_t *journals) {
    glob(pattern, journals->gl_pathv ? flags | GLOB_APPEND : flags, NULL, journals);
}

// Appends the path if it names a journal, and otherwise the journals of the data folder that it may name, oldest first.
static hm_status find_journals(const char *path, glob_t *journals, hm_error *error) {
    if (hm_has_extension(path, "hmj")) {
        append_matches(path, GLOB_NOCHECK, journals); // so that reading a file that is absent says so
        return HM_OK;
    }

    hm_path pattern;
    HM_TRY(hm_path_format(&pattern, error, "%s/recorded/journal-*.hmj", path));
    append_matches(pattern.text, 0, journals);
    HM_TRY(hm_path_format(&pattern, error, "%s/journal-*.hmj", path));
    append_matches(pattern.text, 0, journals);
    return HM_OK;
}

static hm_status play(playback *player, glob_t *journals, hm_error *error) {
    const hm_survey *inputs = &player->options->inputs;
    HM_TRY(hm_generate_boot(player->boot, error));
    HM_TRY(hm_client_connect(&player->options->server, &player->client, error));

    for (size_t i = 0; i < inputs->path_count; i++) {
        HM_TRY(find_journals(inputs->paths[i], journals, error));
    }
    if (journals->gl_pathc == 0) {
        return play_scan_files(player, error);
    }

    for (size_t i = 0; i < journals->gl_pathc; i++) {
        uint64_t torn_bytes = 0;
        HM_TRY(hm_journal_read(journals->gl_pathv[i], play_record, player, &torn_bytes, error));
    }
    return HM_OK;
}

hm_status hm_replay(const hm_replay_options *options, cJSON *answer, hm_error *error) {
    playback player = {.options = options};
    glob_t journals = {0};
    const hm_status status = play(&player, &journals, error);
    globfree(&journals);
    hm_client_destroy(player.client);
    hm_array_free(&player.points);
    HM_TRY(status);

    const double milliseconds = player.began > 0 ? round(1e3 * (hm_seconds() - player.began)) : 0;
    const bool added = hm_json_add_number(answer, "scans", (double)player.scans) &&
                       hm_json_add_number(answer, "edits", (double)player.edits) &&
                       hm_json_add_number(answer, "skipped", (double)player.skipped) &&
                       hm_json_add_number(answer, "seconds", milliseconds / 1e3);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}
