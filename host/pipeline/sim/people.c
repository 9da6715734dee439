// Places simple human figures in a hall.
#include "host/pipeline/sim/people.h"

// One person for this many metres of the round, and a few even in the smallest hall.
static const double round_per_person = 10;
enum { MIN_PEOPLE = 3 };
// This many random places are tried for each person who stands.
enum { PLACING_ATTEMPTS = 100 };

static const double person_radius = 0.3, person_height = 1.75;
// People keep this far from the sensor.
static const double sensor_clearance = 0.6;
// They walk this far from the aisle's middle, between the robot and the fences.
static const double lane_offset = 0.7;
static const double min_walking_speed = 0.6, max_walking_speed = 1.5;

static int count_people(const hm_hall *hall) {
    return (int)fmax(hm_hall_round_length(hall) / round_per_person, MIN_PEOPLE);
}

static void add_person(const double place[3], double heading, const double sensor_position[3], hm_mesh *mesh) {
    static const struct {
        double from[3], to[3], radius;
    } limbs[] = {
        {{0.1, -0.1, 0}, {0, -0.09, 0.88}, 0.075},  {{-0.1, 0.1, 0}, {0, 0.09, 0.88}, 0.075}, // legs
        {{0, -0.25, 0.8}, {0, -0.21, 1.45}, 0.045}, {{0, 0.25, 0.8}, {0, 0.21, 1.45}, 0.045}, // arms
        {{0, 0, 0.85}, {0, 0, 1.5}, 0.17},          {{0, 0, 1.5}, {0, 0, 1.75}, 0.09},        // trunk and head
    };

    if (hypot(place[0] - sensor_position[0], place[1] - sensor_position[1]) < sensor_clearance) {
        return;
    }

    const hm_pose hall_from_person = hm_pose_from_angles(place, 0, 0, heading);
    for (size_t i = 0; i < HM_COUNT_OF(limbs); i++) {
        double from[3], to[3];
        hm_pose_apply(&hall_from_person, limbs[i].from, from);
        hm_pose_apply(&hall_from_person, limbs[i].to, to);
        hm_mesh_add_cylinder(mesh, from, to, limbs[i].radius);
    }
}

void hm_add_standing_people(const hm_hall *hall, uint64_t seed, const double sensor_position[3], hm_mesh *mesh) {
    hm_random random = hm_random_stream(seed, 0);
    int unplaced = count_people(hall);
    for (int attempts = PLACING_ATTEMPTS * unplaced; attempts > 0 && unplaced > 0; attempts--) {
        const double x = hm_random_between(&random, 0, hall->options.size[0]);
        const double y = hm_random_between(&random, 0, hall->options.size[1]);
        const hm_box room = {{x - person_radius, y - person_radius, 0},
                             {x + person_radius, y + person_radius, person_height}};

        if (hm_hall_is_free(hall, &room, 0)) {
            const double heading = hm_random_between(&random, 0, 2 * HM_PI);
            add_person((const double[3]){x, y, 0}, heading, sensor_position, mesh);
            unplaced--;
        }
    }
}

void hm_add_walking_people(const hm_hall *hall, uint64_t seed, double time, const double sensor_position[3],
                           hm_mesh *mesh) {
    hm_random random = hm_random_stream(seed, 0);
    for (int person = 0; person < count_people(hall); person++) {
        // A lap leads to the end of the round and back, so it is two rounds long.
        const double start = hm_random_between(&random, 0, 2);
        const double speed = hm_random_between(&random, min_walking_speed, max_walking_speed);
        const double into_lap = fmod(start + speed * time / hm_hall_round_length(hall), 2);

        double place[3] = {0}, heading = 0;
        hm_hall_round(hall, 1 - fabs(into_lap - 1), place, &heading);
        const double to_the_left = person % 2 ? lane_offset : -lane_offset;
        place[0] -= to_the_left * sin(heading);
        place[1] += to_the_left * cos(heading);
        add_person(place, heading, sensor_position, mesh);
    }
}
