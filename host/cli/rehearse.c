// hallmap rehearse
#include <stdio.h>

#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/pipeline/sim/robot.h"

typedef struct rehearsal {
    hm_hall *hall;
    hm_twin twin;
    hm_stage stage;
    hm_robot_run run;
    cJSON *fields;
    char boot[HM_BOOT_BYTES];
} rehearsal;

static hm_status check(const hm_settings *settings, hm_error *error) {
    return !hm_text_of(settings, HM_SET_TWIN) || settings->values[HM_SET_START].is_given
               ? HM_OK
               : hm_fail_input(error, "--twin needs --start X,Y,Z, the scanner's position where the robot starts");
}

static hm_status set_stage(const hm_settings *settings, rehearsal *job, hm_error *error) {
    const hm_warnings warnings = hm_printed_warnings();
    const char *path = hm_text_of(settings, HM_SET_TWIN);
    const hm_hall_options options = hm_hall_options_from(settings);
    HM_TRY(path ? hm_twin_read(path, &warnings, &job->twin, error) : hm_hall_new(&options, &job->hall, error));
    memcpy(job->run.position, settings->values[HM_SET_START].numbers, sizeof job->run.position);
    if (job->hall && !settings->values[HM_SET_START].is_given) {
        hm_hall_round(job->hall, 0, job->run.position, &(double){0});
        job->run.position[2] = 1;
    }
    const hm_twin *twin = job->hall ? &job->hall->twin : &job->twin;
    HM_TRY(hm_stage_build(twin, job->run.position, &job->stage, error));
    return hm_stage_reset(&job->stage, twin, error);
}

static hm_status equip(const hm_call *call, hm_robot_run *run, hm_error *error) {
    const hm_value *rays = &call->settings->values[HM_SET_RAYS];
    hm_sensor lidar = hm_default_sensor();
    HM_TRY(hm_planning_from(call, &run->planning, error));
    HM_TRY(call->sensor ? HM_OK : hm_sensor_preset("blk360", &run->planning.sensor, error));
    HM_TRY(hm_sensor_preset("ouster-os0", &lidar, error));
    run->lidar = hm_scanner_for(&lidar);
    run->tripod = (hm_scanner){.sensor = run->planning.sensor,
                               .columns = rays->is_given ? (size_t)rays->numbers[0] : 1200,
                               .rows = rays->is_given ? (size_t)rays->numbers[1] : 500};
    return HM_OK;
}

static hm_status rehearse(hm_call *call, rehearsal *job, hm_error *error) {
    const hm_settings *settings = call->settings;
    const char *name = hm_text_of(settings, HM_SET_ROBOT);
    HM_TRY(hm_draw_boot(job->boot, error));
    job->run = (hm_robot_run){.pool = call->context->pool,
                              .stage = &job->stage,
                              .name = name ? name : "sim",
                              .boot = job->boot,
                              .sends_scans_last = hm_number_of(settings, HM_SET_LATE_SCANS) == 1,
                              .seed = (uint64_t)hm_number_of(settings, HM_SET_SEED)};
    HM_TRY(equip(call, &job->run, error));
    HM_TRY(set_stage(settings, job, error));
    job->fields = cJSON_CreateObject();
    HM_TRY(hm_add_mission_settings(call, job->fields, error));
    HM_TRY(hm_connect_from(settings, &job->run.client, error));
    return hm_robot_run_mission(&job->run, job->fields, call->answer, error);
}

static hm_status run(hm_call *call, hm_error *error) {
    rehearsal job = {0};
    const hm_status status = rehearse(call, &job, error);
    hm_client_destroy(job.run.client);
    hm_scanner_free(&job.run.lidar);
    hm_scanner_free(&job.run.tripod);
    cJSON_Delete(job.fields);
    hm_stage_free(&job.stage);
    hm_twin_free(&job.twin);
    hm_hall_destroy(job.hall);
    return status;
}

static void print(const cJSON *answer) {
    const cJSON *station = NULL;
    printf("%-11s %11s %14s\n", "x [m]", "y [m]", "coverage [%]");
    cJSON_ArrayForEach(station, hm_json_member(answer, "stations")) {
        printf("%-11.2f %11.2f %14.1f\n", hm_coordinate_in(station, "position", 0),
               hm_coordinate_in(station, "position", 1), 100 * hm_number_in(station, "coverage"));
    }
    hm_print_members(answer);
}

const hm_command hm_rehearse_command = {"rehearse",
                                        HM_FOR_REHEARSE,
                                        "",
                                        0,
                                        0,
                                        "Let a simulated robot carry out a server's scanning mission",
                                        "--server tcp://127.0.0.1:5555 --max-scans 15 --strategy frontier",
                                        check,
                                        run,
                                        print};
