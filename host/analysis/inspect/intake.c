// Keeps a bounded sample of all the scans' points. Each gets a random rank, and the worst ranks are dropped whenever
// the store is full. Thinning on a grid would favour the tails of the noise, and move a wall by millimetres.
#include "host/analysis/inspect/steps.h"
#include "host/core/survey/feed.h"

// The floor and the roof have most points, and matter least.
static const float lesser_worth = 1.0F / 16, floor_skin = 0.05F, headroom = 0.5F;

hm_status hm_inspection_begin_scan(hm_inspection *job, const hm_pose *hall_from_sensor, bool has_origin,
                                   hm_error *error) {
    if (job->setups.count == HM_MAX_INSPECTED) {
        return hm_fail(error, HM_ERROR_LIMIT, "an inspection takes %d scans", HM_MAX_INSPECTED);
    }
    hm_setup setup = {*hall_from_sensor, has_origin, NULL};
    for (int axis = 0; axis < 3; axis++) {
        setup.pose.position[axis] -= job->origin[axis];
    }
    return hm_array_push(&job->setups, setup) && hm_range_sample_begin(job) ? HM_OK : hm_fail_memory(error);
}

// Drops about a quarter.
static void thin(hm_inspection *job) {
    enum { STEP = 53 }; // the ranks are the top halves of floats, so 128 of them make a factor of two
    size_t kept = 0;
    uint16_t worst = 0;
    for (size_t i = 0; i < job->points.count; i++) {
        worst = job->points.items[i].owner > worst ? job->points.items[i].owner : worst;
    }
    job->worst_rank = (uint16_t)hm_max(worst - STEP, 0);
    for (size_t i = 0; i < job->points.count; i++) {
        job->points.items[kept] = job->points.items[i];
        kept += job->points.items[i].owner < job->worst_rank;
    }
    job->points.count = kept;
}

// A far point stands for more surface than a near one.
static uint16_t rank_of(const hm_inspection *job, const float at[3], float squared_range) {
    const bool is_lesser = fabsf(at[2] - (float)job->floor) < floor_skin || at[2] > (float)job->top + headroom;
    const float chance = (float)((hm_random_stream(3, job->points_read).state >> 40) + 1);
    const float rank = chance / (squared_range * (is_lesser ? lesser_worth : 1));
    uint32_t bits = 0;
    memcpy(&bits, &rank, sizeof bits);
    return (uint16_t)(bits >> 16);
}

hm_status hm_inspection_add_points(hm_inspection *job, const hm_points *points, hm_error *error) {
    const hm_setup *setup = &job->setups.items[job->setups.count - 1];
    const hm_points view = *points;
    const hm_box bounds = job->cells.bounds;
    const double least = setup->has_origin ? job->sensor.min_range : 0,
                 most = setup->has_origin ? job->sensor.max_range : 1e9;
    HM_TRY(hm_array_reserve(&job->points, job->options.most_points) ? HM_OK : hm_fail_memory(error));
    for (size_t i = 0; i < view.count; i++) {
        const float own[3] = {hm_point_coordinate(&view, i, 0), hm_point_coordinate(&view, i, 1),
                              hm_point_coordinate(&view, i, 2)};
        const float squared = hm_dotf(own, own);
        if (!(squared > least * least && squared <= most * most)) {
            continue;
        }
        if (setup->rays) {
            hm_range_sample_add(setup->rays, own);
        }
        hm_kept_point point = {.scan = (uint16_t)(job->setups.count - 1)};
        bool is_inside = true;
        for (int axis = 0; axis < 3; axis++) {
            const double *row = setup->pose.rotation[axis];
            point.at[axis] = (float)(row[0] * own[0] + row[1] * own[1] + row[2] * own[2] + setup->pose.position[axis]);
            is_inside &= point.at[axis] >= bounds.min[axis] && point.at[axis] <= bounds.max[axis];
        }
        job->points_read++;
        point.owner = rank_of(job, point.at, setup->has_origin ? squared : 100);
        if (is_inside && job->gauges.count > 0) {
            hm_gauge_point(job, point.at);
        }
        job->points.items[job->points.count] = point;
        job->points.count += is_inside && point.owner < job->worst_rank;
        if (job->points.count == job->options.most_points) {
            thin(job);
        }
    }
    return HM_OK;
}

typedef struct intake {
    hm_inspection *job;
    const hm_survey *survey;
    bool has_begun;
    size_t doubts;
} intake;

static hm_status take(void *user, const hm_feed_item *item, hm_error *error) {
    intake *own = user;
    if (own->survey->progress) {
        own->survey->progress(item->progress);
    }
    if (item->event != HM_FEED_POINTS) {
        own->has_begun = false;
        return HM_OK;
    }
    // The pose of a scan without one is settled by its first valid points.
    const bool has_origin = item->scan.origin != HM_ORIGIN_NONE;
    if (!own->has_begun || has_origin != own->job->setups.items[own->job->setups.count - 1].has_origin ||
        (!has_origin && own->job->points.count == 0)) {
        HM_TRY_AT(hm_inspection_begin_scan(own->job, &item->scan.hall_from_sensor, has_origin, error), error, "%s",
                  item->scan.path);
    }
    if (!own->has_begun && item->scan.origin != HM_ORIGIN_KNOWN && own->doubts++ == 0) {
        hm_warn(&own->survey->options.warnings, "%s: %s; give poses with `poses`", item->scan.path,
                has_origin ? "no pose, so the sensor is assumed at the origin"
                           : "no scanner origin, so nothing can be shown missing");
    }
    own->has_begun = true;
    return hm_inspection_add_points(own->job, &item->points, error);
}

hm_status hm_inspection_add_survey(hm_inspection *job, const hm_survey *survey, hm_error *error) {
    intake own = {.job = job, .survey = survey};
    const hm_feed feed = {survey, 0.1, job->sensor.max_range, 0, 1, false, hm_pool_threads(job->context->pool) > 1,
                          take,   &own};
    const hm_status status = hm_feed_run(&feed, error);
    if (survey->progress) {
        survey->progress(1);
    }
    return status;
}

bool hm_settle_points(hm_inspection *job) {
    const size_t count = job->points.count;
    hm_kept_point *sorted = calloc(count, sizeof *sorted);
    if (!sorted || !hm_array_resize(&job->gaps, count)) {
        free(sorted);
        return false;
    }
    memset(job->gaps.items, UINT8_MAX, count);
    for (size_t i = 0; i < count; i++) {
        job->points.items[i].owner = HM_NOBODY;
        job->cells.starts.items[hm_cells_at(&job->cells, job->points.items[i].at)]++;
    }
    hm_cells_sum(&job->cells);
    for (size_t i = 0; i < count; i++) {
        sorted[--job->cells.starts.items[hm_cells_at(&job->cells, job->points.items[i].at)]] = job->points.items[i];
    }
    free(job->points.items);
    job->points.items = sorted;
    job->points.capacity = count;
    return true;
}
