// Scans simulated halls, and reads the answers of `map --refine-poses`.
#include "tests/support/surveys.h"

#include "formats/io/output.h"

test_scan exact_lidar_scan(const hm_scene *scene, hm_pose pose) {
    hm_sensor sensor = preset("ouster-os0");
    sensor.position_error = sensor.angle_error = 0;
    return scan_scene(scene, sensor, 256, 64, pose, (uint64_t)fabs(100 * pose.position[0] + 7 * pose.position[1]));
}

test_scan *station_scans(size_t count) {
    const hm_hall *hall = test_hall(20, 14, 3, 0);
    test_scan *scans = test_memory(count * sizeof *scans);
    for (size_t i = 0; i < count; i++) {
        double position[3] = {0, 0, 1.5}, heading = 0;
        hm_hall_round(hall, 0.05 + 0.08 * (double)i, position, &heading);
        scans[i] = exact_lidar_scan(hall->scene, hm_pose_from_angles(position, 0, 0, 1.9 * (double)i));
    }
    return scans;
}

const char *survey_folder(const char *name, const test_scan *scans, size_t count) {
    OK(hm_make_folder(scratch(name), &test_error));
    for (size_t i = 0; i < count; i++) {
        scan_file(formatted("%s/%zu.pcd", name, i), &scans[i]);
    }
    return scratch(name);
}

test_scan *with_pose_errors(const test_scan *scans, size_t count, size_t first, double shift, double turn) {
    hm_random random = hm_random_stream(1, 0);
    test_scan *copies = memcpy(test_memory(count * sizeof *scans), scans, count * sizeof *scans);
    for (size_t i = first; i < count; i++) {
        double numbers[6];
        for (int k = 0; k < 6; k++) {
            numbers[k] = hm_random_normal(&random, k < 3 ? shift : turn);
        }
        const hm_pose error = hm_pose_from_angles(numbers, numbers[3], numbers[4], numbers[5]);
        copies[i].pose = hm_pose_multiply(&scans[i].pose, &error);
    }
    return copies;
}

hm_pose refined_pose(const cJSON *answer, size_t row) {
    hm_pose pose;
    OK(hm_json_pose(cJSON_GetArrayItem(hm_json_member(answer, "refined"), (int)row), "pose", &pose, &test_error));
    return pose;
}

double worst_refined_error(const cJSON *answer, const test_scan *truths, size_t count) {
    REQUIRE(length_of(answer, "refined") == (int)count);
    double worst = 0;
    for (size_t i = 0; i < count; i++) {
        worst = fmax(worst, hm_distance(refined_pose(answer, i).position, truths[i].pose.position));
    }
    return worst;
}
