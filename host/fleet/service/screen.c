// Gives each scan its robot's standing, holds it against the map or the model, and has the reader look for lost robots.
#include "host/fleet/service/screen.h"

#include <stdio.h>

#include "base/machine.h"
#include "host/analysis/screening/relocation.h"
#include "host/analysis/screening/screening.h"
#include "host/fleet/service/health.h"
#include "host/fleet/service/service_state.h"
#include "kernels/point.h"

enum { PLACE_BYTES = 100 };

// In metres. No hall's scan has its median beyond the first. A sensor may reach as far as the second with stray points.
static const double most_median_range = 150, usual_reach = 100;
// A scan may span this many voxels, and this many cubic metres more for each point. A lidar's frame in the largest hall
// spans less than one for each.
static const double voxels_per_scan = 1e8, volume_per_point = 4;
// In metres, or one voxel if that is more. A world model's one tolerance follows the map's worst sensor, and so
// allows less than a map's, which is measured place by place.
static const double coarsest_sensor = 0.15, coarsest_for_world = 0.05;
// The shares of a scan on a map's surfaces below which the model is asked too, and above which the model acquits it.
static const double least_overlap = 0.25, acquitting_overlap = 0.85;
// In seconds: for how long a refusal counts against a robot, and the usual and the longest override.
static const double doubt_seconds = 10, usual_trust = 600, longest_trust = 86400;
// After a search for a lost robot, the next waits this many seconds, and this many times as long as it took.
static const double search_pause = 5, pause_per_search = 10;

typedef struct screened_robot {
    char name[HM_MAX_NAME_BYTES + 1];
    double heard, trusted_until; // in hm_seconds
    bool has_pose, is_doubted;
    hm_pose pose;            // of its last scan that was accepted
    double time;             // of that scan
    double refused;          // in hm_seconds
    char place[PLACE_BYTES]; // where a search has found it since it was last accepted; or empty
    uint64_t place_seq;      // of the scan that was searched for
} screened_robot;

// The reader owns all but `is_running` while that is set. The hall's lock guards the flag.
typedef struct robot_search {
    bool is_running, is_found;
    double next_due; // in hm_seconds
    char robot[HM_MAX_NAME_BYTES + 1];
    uint64_t seq;
    hm_lost_scan scan;
    hm_pose found;
} robot_search;

struct hm_screen {
    HM_ARRAY(screened_robot) robots; // at most HM_MAX_FLEET
    hm_screening_draws draws;        // of the scan that is being screened
    hm_screening_sample sample;
    robot_search search;
};

void hm_screen_destroy(hm_screen *screen) {
    if (screen) {
        hm_array_free(&screen->robots);
        hm_lost_scan_free(&screen->search.scan);
        free(screen);
    }
}

// In a full list a new robot takes the place of the one that has been silent for longest, and has no override.
static hm_status find_robot(hm_service *service, const char *name, screened_robot **found, hm_error *error) {
    if (!service->screen) {
        service->screen = calloc(1, sizeof *service->screen);
        HM_TRY_ALLOC(service->screen, error);
    }

    hm_screen *screen = service->screen;
    size_t oldest = 0;
    for (size_t i = 0; i < screen->robots.count; i++) {
        screened_robot *robot = &screen->robots.items[i];
        if (strcmp(robot->name, name) == 0) {
            robot->heard = hm_seconds();
            *found = robot;
            return HM_OK;
        }

        const screened_robot *so_far = &screen->robots.items[oldest];
        if (fmax(robot->heard, robot->trusted_until) < fmax(so_far->heard, so_far->trusted_until)) {
            oldest = i;
        }
    }

    screened_robot added = {.heard = hm_seconds()};
    snprintf(added.name, sizeof added.name, "%s", name);
    if (screen->robots.count < HM_MAX_FLEET) {
        oldest = screen->robots.count;
        HM_TRY_ALLOC(hm_array_push(&screen->robots, added), error);
    }
    screen->robots.items[oldest] = added;
    *found = &screen->robots.items[oldest];
    return HM_OK;
}

static bool is_trusted(const hm_service *service, const screened_robot *robot) {
    return service->options.trusts_scans || robot->heard < robot->trusted_until;
}

// Whether the robot is lost, and the screening has not found where it is.
static bool lacks_place(const hm_screening *screening) {
    return screening->fault == HM_FAULT_PLACE || screening->fault == HM_FAULT_CONFLICT;
}

static hm_status refuse(hm_service *service, hm_arriving_scan *scan, const screened_robot *robot,
                        const hm_screening *screening, hm_error *error) {
    char reason[HM_FAULT_REASON_BYTES + 2 * PLACE_BYTES];
    if (*robot->place && lacks_place(screening)) {
        snprintf(reason, sizeof reason, "%s; at its scan %llu the sensor was probably at %s", screening->reason,
                 (unsigned long long)robot->place_seq, robot->place);
    } else {
        snprintf(reason, sizeof reason, "%s", screening->reason);
    }

    scan->is_refused = true;
    hm_service_report_scan(service, robot->name, HM_OUTCOME_REFUSED, reason);
    return hm_fail_input(error, "the scan is refused: %s. If it is right, an operator can \"trust\" this robot",
                         reason);
}

static double farthest_range(const hm_points *points) {
    enum { RUN = 512 };
    double farthest = 0;
    for (size_t first = 0; first < points->count; first += RUN) {
        float buffer[3 * RUN];
        const size_t count = points->count - first < RUN ? points->count - first : RUN;
        const float *xyz = hm_view_points(points, first, count, buffer);
        for (size_t i = 0; i < count; i++) {
            const double point[3] = {xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]}, square = hm_dot(point, point);
            if (square > farthest && square < INFINITY) {
                farthest = square;
            }
        }
    }
    return sqrt(farthest);
}

// The sweep's work grows with the farthest point, so a few strays must not reach much further than the rest.
static void limit_reach(const hm_screening_sample *sample, hm_arriving_scan *scan) {
    const double reach = fmax(usual_reach, fmin(2 * sample->far_range, 2 * most_median_range));
    if (scan->sensor->max_range > reach && scan->sensor->min_range < reach && farthest_range(scan->points) > reach) {
        scan->sensor->max_range = reach;
        scan->remark = "stray points lie far beyond the rest, so the sensor's max_range was cut";
    }
}

hm_status hm_service_screen_points(hm_service *service, hm_arriving_scan *scan, hm_error *error) {
    screened_robot *robot = NULL;
    HM_TRY(find_robot(service, scan->id->robot, &robot, error));
    if (is_trusted(service, robot)) {
        return HM_OK;
    }

    hm_screen *screen = service->screen;
    const hm_map *map = service->writer.map;
    hm_screening_draws_begin(&screen->draws);
    hm_screening_draw(&screen->draws, scan->points);
    hm_screening_sample_take(&screen->sample, &screen->draws, map->resolution);
    scan->is_sampled = true;

    hm_screening screening = hm_screen_ranges(&screen->sample, scan->sensor, most_median_range);
    if (screening.fault == HM_FAULT_NONE && scan->names_sensor) {
        const double coarsest = service->hall.model.reference.world ? coarsest_for_world : coarsest_sensor;
        const double usual = service->options.sensor ? hm_sensor_deviation(service->options.sensor) : 0;
        screening = hm_screen_sensor(scan->sensor, map, fmax(fmax(coarsest, map->resolution), usual));
    }
    if (screening.fault == HM_FAULT_NONE) {
        limit_reach(&screen->sample, scan);
        const double most_volume =
            voxels_per_scan * pow(map->resolution, 3) + volume_per_point * (double)scan->points->count;
        screening = hm_screen_volume(&screen->draws, scan->sensor, map->resolution, most_volume);
    }

    if (screening.fault != HM_FAULT_NONE) {
        return refuse(service, scan, robot, &screening, error);
    }
    return HM_OK;
}

static hm_status run_search(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    (void)job;
    (void)answer;
    robot_search *search = &service->screen->search;
    const double start = hm_seconds();
    const hm_status status = hm_relocate(service->reader.context, service->reader.map, &search->scan, &search->is_found,
                                         &search->found, error);

    const double now = hm_seconds();
    pthread_mutex_lock(&service->hall_lock);
    search->next_due = now + search_pause + pause_per_search * (now - start);
    search->is_running = false;
    pthread_mutex_unlock(&service->hall_lock);
    return status;
}

// Collects the last search's result, and begins one for this scan if that is due. The writer never waits for either.
static void search_for(hm_service *service, const hm_arriving_scan *scan, const hm_pose *pose) {
    static const hm_operation searching = {.name = "relocate", .traits = HM_RUNS_ON_READER, .run = run_search};
    hm_screen *screen = service->screen;
    robot_search *search = &screen->search;
    pthread_mutex_lock(&service->hall_lock);
    const bool is_running = search->is_running;
    pthread_mutex_unlock(&service->hall_lock);
    if (is_running) {
        return;
    }

    for (screened_robot *robot = screen->robots.items; robot < hm_array_end(&screen->robots); robot++) {
        if (search->is_found && robot->is_doubted && strcmp(robot->name, search->robot) == 0) {
            hm_describe_place(&search->found, robot->place, sizeof robot->place);
            robot->place_seq = search->seq;
        }
    }
    search->is_found = false;

    // Where memory runs out, the refusal only lacks its advice.
    if (hm_seconds() >= search->next_due && hm_lost_scan_keep(&search->scan, scan->points, scan->sensor, pose)) {
        snprintf(search->robot, sizeof search->robot, "%s", scan->id->robot);
        search->seq = scan->id->seq;
        search->is_running = true;
        hm_worker_assign(&service->reader, &searching);
    }
}

static hm_standing standing_of(const screened_robot *robot, const hm_pose *pose, double time) {
    if (robot->is_doubted && robot->heard - robot->refused < doubt_seconds) {
        return HM_STANDING_DOUBTED;
    }
    return robot->has_pose ? hm_standing_after(&robot->pose, pose, time - robot->time) : HM_STANDING_NEW;
}

// The model stands in where the map does not reach yet. It also keeps a spoilt map from locking the good robots out.
static hm_screening judge(const hm_service *service, const hm_screened_scan *scan) {
    const hm_map *model = service->hall.model.reference.map;
    const hm_screening by_map = hm_screen_scan(scan, service->writer.map);
    const bool is_faulty = by_map.fault != HM_FAULT_NONE;
    if (!model || (!is_faulty && by_map.agreeing >= least_overlap)) {
        return by_map;
    }

    const hm_screening by_model = hm_screen_scan(scan, model);
    if (!is_faulty) {
        return by_model;
    }
    const double enough = by_map.fault == HM_FAULT_PLACE ? least_overlap : acquitting_overlap;
    const bool acquits =
        by_model.fault == HM_FAULT_NONE && by_model.agreeing >= fmax(enough, by_map.agreeing + least_overlap);
    return acquits ? by_model : by_map;
}

hm_status hm_service_screen_pose(hm_service *service, hm_arriving_scan *scan, const hm_pose *pose, hm_error *error) {
    screened_robot *robot = NULL;
    HM_TRY(find_robot(service, scan->id->robot, &robot, error));
    if (scan->is_sampled) {
        HM_TRY(hm_lattice_check(pose->position, error));
        const hm_screened_scan screened = {.sample = &service->screen->sample,
                                           .sensor = scan->sensor,
                                           .pose = *pose,
                                           .standing = standing_of(robot, pose, scan->time),
                                           .may_be_lost = true};
        const hm_screening screening = judge(service, &screened);
        if (screening.fault != HM_FAULT_NONE) {
            robot->is_doubted = true;
            robot->refused = robot->heard;
            if (lacks_place(&screening)) {
                search_for(service, scan, pose);
            }
            return refuse(service, scan, robot, &screening, error);
        }
    }

    robot->is_doubted = false;
    robot->has_pose = true;
    robot->pose = *pose;
    robot->time = scan->time;
    robot->place[0] = '\0';
    return HM_OK;
}

hm_status hm_run_trust(hm_service *service, hm_job *job, cJSON *answer, hm_error *error) {
    const char *name = NULL;
    double seconds = usual_trust;
    HM_TRY(hm_json_text(job->request, "robot", HM_MAX_NAME_BYTES, &name, error));
    HM_TRY(hm_json_optional_number(job->request, "seconds", 0, longest_trust, &seconds, error));
    HM_TRY_ALLOC(hm_json_add_text(answer, "robot", name) && hm_json_add_number(answer, "seconds", seconds), error);

    screened_robot *robot = NULL;
    HM_TRY(find_robot(service, name, &robot, error));
    robot->trusted_until = robot->heard + seconds;
    hm_warn(&service->options.notes, "the scans of %s are taken unscreened for %g s from now", name, seconds);
    return HM_OK;
}
