// hallmap simulate
#include <stdio.h>
#include <unistd.h>

#include "base/json.h"
#include "base/random.h"
#include "formats/clouds/pcd.h"
#include "formats/io/output.h"
#include "formats/text/poses.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/sim/stage.h"
#include "ipc/client.h"

typedef struct simulation {
    const hm_call *call;
    hm_hall *hall; // null where a twin is scanned
    hm_stage twin;
    size_t twin_objects;
    hm_poses poses;
    hm_scanner scanner;
    size_t scans, robots;
    hm_client *clients[HM_MAX_SIMULATED_ROBOTS];
    cJSON *sensor_json;
    char boot[HM_BOOT_BYTES];
} simulation;

static hm_status read_effects(const hm_settings *settings, unsigned *effects, hm_error *error) {
    const char *names = hm_text_of(settings, HM_SET_EFFECTS);
    HM_TRY_AT(hm_effects_parse(names ? names : "", effects, error), error, "--effects");
    return HM_OK;
}

static hm_status check(const hm_settings *settings, hm_error *error) {
    unsigned effects = 0;
    HM_TRY(read_effects(settings, &effects, error));
    const bool needs_hall = (effects & HM_HALL_EFFECTS) || hm_number_of(settings, HM_SET_SLIDES) > 0 ||
                            hm_number_of(settings, HM_SET_SMALL_EQUIPMENT) > 0;
    if (hm_text_of(settings, HM_SET_TWIN) && needs_hall) {
        return hm_fail_input(error, "--slides, --small-equipment and the effects people, fences, glass, polished-floor "
                                    "and drift need a generated hall, so they do not work with --twin");
    }

    if (hm_text_of(settings, HM_SET_TWIN) && !hm_text_of(settings, HM_SET_POSES)) {
        return hm_fail_input(error, "--twin needs --poses FILE, the poses to scan it from");
    }
    const bool has_target = hm_text_of(settings, HM_SET_OUTPUT) || hm_text_of(settings, HM_SET_SERVER);
    return has_target
               ? HM_OK
               : hm_fail_input(error, "simulate needs -o DIR to write the scans, or --server ENDPOINT to send them");
}

static hm_status scan_path(const simulation *job, size_t index, hm_path *path, hm_error *error) {
    return hm_path_format(path, error, "%s/%06zu.pcd", hm_text_of(job->call->settings, HM_SET_OUTPUT), index);
}

static hm_status load_twin(simulation *job, hm_error *error) {
    const hm_settings *settings = job->call->settings;
    HM_TRY(hm_poses_read(hm_text_of(settings, HM_SET_POSES), &job->poses, error));
    if (job->poses.count == 0) {
        return hm_fail_input(error, "%s: it has no poses", hm_text_of(settings, HM_SET_POSES));
    }
    const hm_warnings warnings = hm_printed_warnings();
    hm_twin twin = {0};
    hm_status status = hm_twin_read(hm_text_of(settings, HM_SET_TWIN), &warnings, &twin, error);
    status = status == HM_OK ? hm_stage_build(&twin, job->poses.items[0].position, &job->twin, error) : status;
    job->twin_objects = twin.objects.count;
    job->scans = job->poses.count;
    hm_twin_free(&twin);
    return status;
}

static hm_status scan_twin(simulation *job, uint64_t round, size_t index, hm_error *error) {
    return hm_stage_scan(&job->twin, &job->scanner, job->call->context->pool, &job->poses.items[index],
                         hm_random_stream(round, index).state, error);
}

static hm_status choose_scanner(simulation *job, hm_error *error) {
    const hm_settings *settings = job->call->settings;
    hm_sensor sensor = hm_default_sensor();
    HM_TRY(hm_sensor_preset("ouster-os0", &sensor, error));
    job->scanner = hm_scanner_for(job->call->sensor ? job->call->sensor : &sensor);

    if (hm_text_of(settings, HM_SET_SCANNER)) {
        HM_TRY(hm_scanner_named(hm_text_of(settings, HM_SET_SCANNER), &job->scanner, error));
        if (job->call->sensor) {
            job->scanner.sensor = *job->call->sensor;
        }
    }

    const hm_value *rays = &settings->values[HM_SET_RAYS];
    if (rays->is_given) {
        job->scanner.columns = (size_t)rays->numbers[0];
        job->scanner.rows = (size_t)rays->numbers[1];
    }
    return read_effects(settings, &job->scanner.effects, error);
}

static hm_status build_hall(simulation *job, hm_error *error) {
    const hm_settings *settings = job->call->settings;
    hm_hall_options options = hm_hall_options_from(settings);
    options.small_equipment = hm_number_of(settings, HM_SET_SMALL_EQUIPMENT) > 0;
    options.slides = (int)hm_number_of(settings, HM_SET_SLIDES);
    options.slide_distance = hm_number_of(settings, HM_SET_SLIDE_DISTANCE);
    options.effects = job->scanner.effects;
    HM_TRY(hm_hall_new(&options, &job->hall, error));

    const hm_value *scans = &settings->values[HM_SET_SCANS];
    const double spacing = job->scanner.sensor.kind == HM_SENSOR_TRIPOD ? 10 : 1;
    job->scans = (size_t)(scans->is_given ? scans->numbers[0] : ceil(hm_hall_round_length(job->hall) / spacing));
    return HM_OK;
}

// Scans that an earlier, longer run left behind would be mapped together with the new ones.
static hm_status prepare_folder(const simulation *job, hm_error *error) {
    hm_path beyond;
    HM_TRY(scan_path(job, job->scans, &beyond, error));
    if (access(beyond.text, F_OK) == 0) {
        return hm_fail_input(error, "%s is left from a longer run; empty the folder or choose another", beyond.text);
    }
    return hm_make_folder(hm_text_of(job->call->settings, HM_SET_OUTPUT), error);
}

static hm_status connect_robots(simulation *job, hm_error *error) {
    const hm_settings *settings = job->call->settings;
    HM_TRY(hm_draw_boot(job->boot, error));
    for (size_t robot = 0; robot < job->robots; robot++) {
        HM_TRY(hm_connect_from(settings, &job->clients[robot], error));
    }
    job->sensor_json = hm_sensor_to_json(&job->scanner.sensor);
    return job->sensor_json ? HM_OK : hm_fail_memory(error);
}

static hm_status take_scan(simulation *job, size_t robot, size_t index, hm_error *error) {
    const hm_settings *settings = job->call->settings;
    hm_scanner *scanner = &job->scanner;
    const uint64_t round = (uint64_t)hm_number_of(settings, HM_SET_ROUND);
    HM_TRY(job->hall
               ? hm_scanner_scan_round(scanner, job->call->context->pool, job->hall, round, index, job->scans, error)
               : scan_twin(job, round, index, error));
    if (hm_text_of(settings, HM_SET_OUTPUT)) {
        hm_path path;
        HM_TRY(scan_path(job, index, &path, error));
        HM_TRY(hm_pcd_write(path.text, scanner->points.items, scanner->columns, scanner->rows, &scanner->believed_pose,
                            error));
    }
    if (!job->clients[robot]) {
        return HM_OK;
    }
    char name[32];
    snprintf(name, sizeof name, "simulated-%zu", robot + 1);
    const hm_wire_scan scan = {name,
                               job->boot,
                               index,
                               job->sensor_json,
                               scanner->believed_pose,
                               hm_packed_points(scanner->points.items, scanner->points.count / 3)};
    return hm_client_ask(job->clients[robot], hm_wire_scan_request(&scan), &scan.points, NULL, error);
}

static bool describe_change(const hm_hall_object *object, cJSON *change) {
    static const char *const kinds[] = {
        [HM_OBJECT_REMOVED] = "missing", [HM_OBJECT_ADDED] = "exceeding", [HM_OBJECT_SLID] = "moved"};
    if (!hm_json_add_text(change, "name", object->name) || !hm_json_add_text(change, "kind", kinds[object->fate]) ||
        !hm_json_add_bounds(change, &object->bounds)) {
        return false;
    }
    if (object->fate != HM_OBJECT_SLID) {
        return true;
    }

    double displacement[3];
    hm_subtract(object->pose.position, object->old_pose.position, displacement);
    return hm_json_add_point(change, "displacement", displacement);
}

static bool describe(const simulation *job, cJSON *answer) {
    cJSON *changes = hm_json_add_array(answer, "changes");
    bool added = changes != NULL;
    double present = (double)job->twin_objects;
    for (size_t i = 0; job->hall && i < job->hall->objects.count && added; i++) {
        const hm_hall_object *object = &job->hall->objects.items[i];
        present += object->fate != HM_OBJECT_REMOVED;
        if (object->fate != HM_OBJECT_KEPT) {
            added = describe_change(object, hm_json_add_object(changes, NULL));
        }
    }
    return added && hm_json_add_number(answer, "objects", present) &&
           hm_json_add_number(answer, "scans", (double)job->scans) &&
           hm_json_add_number(answer, "rays", (double)(job->scanner.columns * job->scanner.rows));
}

static hm_status simulate(simulation *job, hm_error *error) {
    HM_TRY(choose_scanner(job, error));
    if (hm_text_of(job->call->settings, HM_SET_TWIN)) {
        HM_TRY(load_twin(job, error));
    } else {
        HM_TRY(build_hall(job, error));
    }

    if (hm_text_of(job->call->settings, HM_SET_OUTPUT)) {
        HM_TRY(prepare_folder(job, error));
    }
    if (hm_text_of(job->call->settings, HM_SET_SERVER)) {
        HM_TRY(connect_robots(job, error));
    }
    // Each robot drives its own stretch of the round, and they take turns to scan.
    const size_t stretch = (job->scans + job->robots - 1) / job->robots;
    for (size_t turn = 0, done = 0; done < job->scans; turn++) {
        const size_t robot = turn % job->robots, index = robot * stretch + turn / job->robots;
        if (index < job->scans) {
            HM_TRY(take_scan(job, robot, index, error));
            hm_print_progress((double)++done / (double)job->scans);
        }
    }
    return describe(job, job->call->answer) ? HM_OK : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    simulation job = {.call = call, .robots = (size_t)hm_number_of(call->settings, HM_SET_ROBOTS)};
    const hm_status status = simulate(&job, error);
    for (size_t robot = 0; robot < job.robots; robot++) {
        hm_client_destroy(job.clients[robot]);
    }
    cJSON_Delete(job.sensor_json);
    hm_scanner_free(&job.scanner);
    hm_hall_destroy(job.hall);
    hm_stage_free(&job.twin);
    hm_array_free(&job.poses);
    return status;
}

static void print(const cJSON *answer) {
    hm_print_members(answer);
    const cJSON *change = NULL;
    cJSON_ArrayForEach(change, hm_json_member(answer, "changes")) {
        double low[3], high[3];
        if (hm_json_numbers(change, "min", low, 3, NULL) == HM_OK &&
            hm_json_numbers(change, "max", high, 3, NULL) == HM_OK) {
            printf("%-16s %s at %.1f, %.1f\n", cJSON_GetStringValue(hm_json_member(change, "kind")),
                   cJSON_GetStringValue(hm_json_member(change, "name")), (low[0] + high[0]) / 2,
                   (low[1] + high[1]) / 2);
        }
    }
}

const hm_command hm_simulate_command = {"simulate",
                                        HM_FOR_SIMULATE,
                                        "",
                                        0,
                                        0,
                                        "Scan a generated hall or a twin, into files or to a server",
                                        "--changes 5 --round 2 -o scans",
                                        check,
                                        run,
                                        print};
