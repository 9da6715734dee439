// Sets up a scanner and a scene, and lets simulated robots take turns to scan it.
#include "host/pipeline/sim/runs/simulate.h"

#include <assert.h>
#include <stdio.h>
#include <unistd.h>

#include "base/random.h"
#include "formats/clouds/pcd.h"
#include "formats/io/output.h"
#include "formats/text/poses.h"
#include "host/core/settings/table.h"
#include "host/pipeline/sim/environment.h"
#include "ipc/client.h"

// The metres between two scans of a round, unless their number is given.
static const double tripod_spacing = 10, mobile_spacing = 1;

typedef struct simulation {
    hm_context *context;
    const hm_simulate_options *options;
    hm_scanner scanner;
    size_t scans;

    hm_hall *hall; // null where a twin is scanned

    hm_environment twin;
    size_t twin_objects;
    hm_poses poses; // from which the twin is scanned

    hm_client *clients[HM_MAX_SIMULATED_ROBOTS];
    cJSON *sensor_json;
    char boot[HM_BOOT_BYTES];
} simulation;

static hm_status choose_scanner(const hm_simulate_options *options, hm_scanner *scanner, hm_error *error) {
    hm_sensor usual = hm_default_sensor();
    HM_TRY(hm_sensor_preset("ouster-os0", &usual, error));
    *scanner = hm_scanner_for(options->sensor ? options->sensor : &usual);

    if (options->scanner_name) {
        HM_TRY(hm_scanner_named(options->scanner_name, scanner, error));
        if (options->sensor) {
            scanner->sensor = *options->sensor;
        }
    }

    if (options->columns > 0) {
        scanner->columns = options->columns;
        scanner->rows = options->rows;
    }
    scanner->effects = options->effects;
    return HM_OK;
}

static hm_status load_twin(simulation *run, hm_error *error) {
    const hm_simulate_options *options = run->options;
    HM_TRY(hm_poses_read(options->poses_path, &run->poses, error));
    if (run->poses.count == 0) {
        return hm_fail_input(error, "%s: it has no poses", options->poses_path);
    }
    run->scans = run->poses.count;

    hm_twin twin = {0};
    hm_status status = hm_twin_read(options->twin_path, &options->warnings, &twin, error);
    if (status == HM_OK) {
        run->twin_objects = twin.objects.count;
        status = hm_environment_build(&twin, run->poses.items[0].position, &run->twin, error);
    }
    hm_twin_free(&twin);
    return status;
}

static hm_status build_hall(simulation *run, hm_error *error) {
    hm_hall_options hall = run->options->hall;
    hall.effects = run->options->effects;
    HM_TRY(hm_hall_new(&hall, &run->hall, error));

    run->scans = run->options->scans;
    if (run->scans == 0) {
        const double spacing = run->scanner.sensor.kind == HM_SENSOR_TRIPOD ? tripod_spacing : mobile_spacing;
        run->scans = (size_t)ceil(hm_hall_round_length(run->hall) / spacing);
    }
    return HM_OK;
}

static hm_status scan_path(const simulation *run, size_t index, hm_path *path, hm_error *error) {
    return hm_path_format(path, error, "%s/%06zu.pcd", run->options->folder, index);
}

// Scans that an earlier, longer run left behind would be mapped together with the new ones.
static hm_status prepare_folder(const simulation *run, hm_error *error) {
    hm_path beyond;
    HM_TRY(scan_path(run, run->scans, &beyond, error));
    if (access(beyond.text, F_OK) == 0) {
        return hm_fail_input(error, "%s is left from a longer run; empty the folder or choose another", beyond.text);
    }
    return hm_make_folder(run->options->folder, error);
}

static hm_status connect_robots(simulation *run, hm_error *error) {
    HM_TRY(hm_generate_boot(run->boot, error));
    for (size_t robot = 0; robot < run->options->robots; robot++) {
        HM_TRY(hm_client_connect(run->options->server, &run->clients[robot], error));
    }

    run->sensor_json = hm_sensor_to_json(&run->scanner.sensor);
    HM_TRY_ALLOC(run->sensor_json, error);
    return HM_OK;
}

static hm_status cast_rays(simulation *run, size_t index, hm_error *error) {
    hm_pool *pool = run->context->pool;
    const uint64_t round = run->options->round;
    if (run->hall) {
        return hm_scanner_scan_round(&run->scanner, pool, run->hall, round, index, run->scans, error);
    }

    const uint64_t seed = hm_random_stream(round, index).state;
    return hm_environment_scan(&run->twin, &run->scanner, pool, &run->poses.items[index], seed, error);
}

static hm_status write_scan(const simulation *run, size_t index, hm_error *error) {
    const hm_scanner *scanner = &run->scanner;
    hm_path path;
    HM_TRY(scan_path(run, index, &path, error));
    return hm_pcd_write(path.text, scanner->points.items, scanner->columns, scanner->rows, &scanner->believed_pose,
                        error);
}

static hm_status send_scan(const simulation *run, size_t robot, size_t index, hm_error *error) {
    const hm_scanner *scanner = &run->scanner;
    char name[32];
    snprintf(name, sizeof name, "simulated-%zu", robot + 1);
    const hm_wire_scan scan = {.robot = name,
                               .boot = run->boot,
                               .seq = index,
                               .sensor = run->sensor_json,
                               .hall_from_sensor = scanner->believed_pose,
                               .points = hm_packed_points(scanner->points.items, scanner->points.count / 3)};
    return hm_client_ask(run->clients[robot], hm_wire_scan_request(&scan), &scan.points, NULL, error);
}

// Each robot drives its own stretch of the round, and they take turns to scan.
static hm_status take_scans(simulation *run, hm_error *error) {
    const hm_simulate_options *options = run->options;
    const size_t stretch = (run->scans + options->robots - 1) / options->robots;
    size_t done = 0;
    for (size_t turn = 0; done < run->scans; turn++) {
        const size_t robot = turn % options->robots;
        const size_t index = robot * stretch + turn / options->robots;
        if (index >= run->scans) {
            continue;
        }

        HM_TRY(cast_rays(run, index, error));
        if (options->folder) {
            HM_TRY(write_scan(run, index, error));
        }
        if (options->server) {
            HM_TRY(send_scan(run, robot, index, error));
        }

        done++;
        if (options->progress) {
            options->progress((double)done / (double)run->scans);
        }
    }
    return HM_OK;
}

static bool add_change(cJSON *changes, const hm_hall_object *object) {
    static const char *const kinds[] = {
        [HM_OBJECT_REMOVED] = "missing", [HM_OBJECT_ADDED] = "exceeding", [HM_OBJECT_SLID] = "moved"};
    cJSON *change = hm_json_add_object(changes, NULL);
    const bool added = hm_json_add_text(change, "name", object->name) &&
                       hm_json_add_text(change, "kind", kinds[object->change_kind]) &&
                       hm_json_add_bounds(change, &object->bounds);
    if (!added || object->change_kind != HM_OBJECT_SLID) {
        return added;
    }

    double displacement[3];
    hm_subtract(object->pose.position, object->old_pose.position, displacement);
    return hm_json_add_point(change, "displacement", displacement);
}

static bool add_summary(const simulation *run, cJSON *answer) {
    const size_t hall_objects = run->hall ? run->hall->objects.count : 0;
    size_t present = run->twin_objects;
    cJSON *changes = hm_json_add_array(answer, "changes");
    bool added = changes != NULL;
    for (size_t i = 0; i < hall_objects && added; i++) {
        const hm_hall_object *object = &run->hall->objects.items[i];
        present += object->change_kind != HM_OBJECT_REMOVED;
        if (object->change_kind != HM_OBJECT_KEPT) {
            added = add_change(changes, object);
        }
    }

    return added && hm_json_add_number(answer, "objects", (double)present) &&
           hm_json_add_number(answer, "scans", (double)run->scans) &&
           hm_json_add_number(answer, "rays", (double)(run->scanner.columns * run->scanner.rows));
}

static hm_status simulate(simulation *run, cJSON *answer, hm_error *error) {
    const hm_simulate_options *options = run->options;
    HM_TRY(choose_scanner(options, &run->scanner, error));
    if (options->twin_path) {
        HM_TRY(load_twin(run, error));
    } else {
        HM_TRY(build_hall(run, error));
    }

    if (options->folder) {
        HM_TRY(prepare_folder(run, error));
    }
    if (options->server) {
        HM_TRY(connect_robots(run, error));
    }

    HM_TRY(take_scans(run, error));
    HM_TRY_ALLOC(add_summary(run, answer), error);
    return HM_OK;
}

hm_status hm_simulate(hm_context *context, const hm_simulate_options *options, cJSON *answer, hm_error *error) {
    assert(options->robots >= 1 && options->robots <= HM_MAX_SIMULATED_ROBOTS);
    simulation run = {.context = context, .options = options};
    const hm_status status = simulate(&run, answer, error);

    for (size_t robot = 0; robot < options->robots; robot++) {
        hm_client_destroy(run.clients[robot]);
    }
    cJSON_Delete(run.sensor_json);
    hm_scanner_free(&run.scanner);
    hm_hall_destroy(run.hall);
    hm_environment_free(&run.twin);
    hm_array_free(&run.poses);
    return status;
}
