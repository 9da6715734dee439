// Builds a simulated robot and its world, and connects it to a server.
#include "host/pipeline/sim/runs/rehearse.h"

#include <assert.h>

#include "host/pipeline/sim/robot.h"

// The tripod's rays, unless others are given. They are 0.3 degrees apart.
enum { TRIPOD_COLUMNS = 1200, TRIPOD_ROWS = 500 };

// The scanner's height in a generated hall, unless a start is given.
static const double scanner_height = 1;

typedef struct rehearsal {
    const hm_rehearse_options *options;
    hm_hall *hall; // null where the world is a twin from a file
    hm_twin twin;
    hm_environment environment;
    hm_robot_run robot;
    char boot[HM_BOOT_BYTES];
} rehearsal;

static hm_status equip_robot(const hm_rehearse_options *options, hm_robot_run *robot, hm_error *error) {
    hm_sensor lidar = hm_default_sensor();
    HM_TRY(hm_sensor_preset("ouster-os0", &lidar, error));
    robot->lidar = hm_scanner_for(&lidar);

    robot->planning = options->planning;
    if (!robot->planning.has_sensor) {
        HM_TRY(hm_sensor_preset("blk360", &robot->planning.sensor, error));
    }
    const bool has_rays = options->columns > 0;
    robot->tripod = (hm_scanner){.sensor = robot->planning.sensor,
                                 .columns = has_rays ? options->columns : TRIPOD_COLUMNS,
                                 .rows = has_rays ? options->rows : TRIPOD_ROWS};
    return HM_OK;
}

static void place_robot(rehearsal *run) {
    double *position = run->robot.position;
    if (run->options->start) {
        memcpy(position, run->options->start, sizeof run->robot.position);
        return;
    }

    double heading = 0;
    hm_hall_round(run->hall, 0, position, &heading);
    position[2] = scanner_height;
}

static hm_status build_world(rehearsal *run, hm_error *error) {
    const hm_rehearse_options *options = run->options;
    const hm_twin *twin = &run->twin;
    if (options->twin_path) {
        HM_TRY(hm_twin_read(options->twin_path, &options->warnings, &run->twin, error));
    } else {
        HM_TRY(hm_hall_new(&options->hall, &run->hall, error));
        twin = &run->hall->twin;
    }

    place_robot(run);
    HM_TRY(hm_environment_build(twin, run->robot.position, &run->environment, error));
    return hm_environment_reset_coverage(&run->environment, twin, error);
}

static hm_status rehearse(hm_context *context, rehearsal *run, cJSON *answer, hm_error *error) {
    const hm_rehearse_options *options = run->options;
    HM_TRY(hm_generate_boot(run->boot, error));
    run->robot = (hm_robot_run){.pool = context->pool,
                                .environment = &run->environment,
                                .name = options->robot ? options->robot : "sim",
                                .boot = run->boot,
                                .sends_scans_last = options->sends_scans_last,
                                .seed = options->hall.seed};
    HM_TRY(equip_robot(options, &run->robot, error));
    HM_TRY(build_world(run, error));

    HM_TRY(hm_client_connect(&options->server, &run->robot.client, error));
    return hm_robot_run_mission(&run->robot, options->mission, answer, error);
}

hm_status hm_rehearse(hm_context *context, const hm_rehearse_options *options, cJSON *answer, hm_error *error) {
    assert(options->start || !options->twin_path);
    rehearsal run = {.options = options};
    const hm_status status = rehearse(context, &run, answer, error);

    hm_client_destroy(run.robot.client);
    hm_scanner_free(&run.robot.lidar);
    hm_scanner_free(&run.robot.tripod);
    hm_environment_free(&run.environment);
    hm_twin_free(&run.twin);
    hm_hall_destroy(run.hall);
    return status;
}
