// A ring of batches between the reading thread and the caller's.
#include "host/core/survey/feed.h"

#include <float.h>
#include <pthread.h>

#include "kernels/point.h"

// Enough for the reader to go on through much of the sweep of a scan, at 1.6 MB each.
enum { RING = 4 };

typedef struct parcel {
    hm_feed_item item;
    HM_ARRAY(float) floats;
} parcel;

typedef struct feeder {
    const hm_feed *feed;
    parcel ring[RING];
    pthread_mutex_t lock;
    pthread_cond_t changed;
    size_t filled, taken;
    bool has_ended;
    hm_status taker_status, reader_status;
    hm_error taker_error, reader_error;
} feeder;

// Null once the taker has failed.
static parcel *claim(feeder *job) {
    pthread_mutex_lock(&job->lock);
    while (job->filled - job->taken == RING && job->taker_status == HM_OK) {
        pthread_cond_wait(&job->changed, &job->lock);
    }
    parcel *vacant = job->taker_status == HM_OK ? &job->ring[job->filled % RING] : NULL;
    pthread_mutex_unlock(&job->lock);
    return vacant;
}

static void hand_over(feeder *job) {
    if (!job->feed->reads_ahead) {
        job->taker_status = job->feed->take(job->feed->user, &job->ring[0].item, &job->taker_error);
        return;
    }
    pthread_mutex_lock(&job->lock);
    job->filled++;
    pthread_cond_signal(&job->changed);
    pthread_mutex_unlock(&job->lock);
}

// Hall coordinates lose the sensor's position while they are still doubles.
static bool narrow(const hm_survey_scan *scan, const hm_cloud_batch *batch, bool may_borrow, parcel *into) {
    if (!batch->doubles && !scan->points_in_hall && may_borrow) {
        into->item.points = batch->floats;
        return true;
    }
    if (!hm_array_resize(&into->floats, 3 * batch->count)) {
        return false;
    }
    float *floats = into->floats.items;
    const hm_pose pose = scan->hall_from_sensor;
    const hm_cloud_batch source = *batch;
    const bool is_plain = !source.doubles && !scan->points_in_hall;
    hm_copy_points(&source.floats, 0, is_plain ? source.count : 0, floats);
    for (size_t i = 0; i < source.count && !is_plain; i++) {
        double stored[3];
        hm_cloud_batch_point(&source, i, stored);
        const bool moves = scan->points_in_hall && hm_is_valid_point(stored);
        for (size_t axis = 0; axis < 3; axis++) {
            double value = moves ? 0 : stored[axis];
            for (int row = 0; row < 3 && moves; row++) {
                value += pose.rotation[row][axis] * (stored[row] - pose.position[row]);
            }
            floats[3 * i + axis] = fabs(value) <= FLT_MAX ? (float)value : NAN;
        }
    }
    into->item.points = hm_packed_points(floats, source.count);
    into->item.is_copy = true;
    return true;
}

static hm_status post(feeder *job, const hm_feed_item *item, const hm_cloud_batch *batch, hm_error *error) {
    parcel *vacant = claim(job);
    if (!vacant) {
        return HM_ERROR_LIMIT; // any status that is not skipped; the taker's own takes its place
    }
    vacant->item = *item;
    if (batch && !narrow(&item->scan, batch, !job->feed->reads_ahead, vacant)) {
        return hm_fail_memory(error);
    }
    if (item->scan.transform) {
        vacant->item.scan.hall_from_sensor = hm_pose_multiply(item->scan.transform, &item->scan.hall_from_sensor);
        vacant->item.scan.transform = NULL;
    }
    hand_over(job);
    return HM_OK;
}

// Decides, by its first valid points, about a scan that has no pose. False while there are none.
static bool settle_origin(const hm_feed *feed, const hm_cloud_batch *batch, hm_survey_scan *scan) {
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < batch->count; i++) {
        double point[3];
        hm_cloud_batch_point(batch, i, point);
        if (hm_is_valid_point(point) && hm_lattice_check(point, NULL) == HM_OK) {
            hm_box_add(&bounds, point);
        }
    }
    if (bounds.min[0] > bounds.max[0]) {
        return false;
    }
    // Points that are out of range, and farther away than they are spread, are not in a sensor's frame.
    if (!hm_box_holds(&bounds, (const double[3]){0}, fmax(feed->sensor_range, hm_distance(bounds.min, bounds.max)))) {
        scan->origin = HM_ORIGIN_NONE;
    }
    if (scan->origin == HM_ORIGIN_NONE) {
        scan->points_in_hall = true;
        scan->hall_from_sensor = hm_pose_identity();
        for (int axis = 0; axis < 3; axis++) {
            // At an odd fraction of a voxel, as a point that fell on it would pass for the placeholder 0 0 0.
            const int64_t middle = hm_lattice_voxel(feed->resolution, (bounds.min[axis] + bounds.max[axis]) / 2);
            scan->hall_from_sensor.position[axis] = ((double)middle + 379.0 / 1024) * feed->resolution;
        }
    }
    return true;
}

static hm_status read_scan(void *user, const hm_survey_scan *scan, hm_error *error) {
    feeder *job = user;
    const hm_feed *feed = job->feed;
    const int owner = (int)(scan->place.scan % (uint64_t)feed->ranks);
    const bool is_own = owner == feed->rank;
    hm_feed_item item = {.event = is_own ? HM_FEED_BEGIN : HM_FEED_FOREIGN,
                         .scan = *scan,
                         .owner = owner,
                         .progress = hm_survey_progress(feed->survey, scan)};
    HM_TRY(post(job, &item, NULL, error));
    bool is_settled = scan->origin == HM_ORIGIN_KNOWN;
    while (is_own && item.event != HM_FEED_END) {
        hm_cloud_batch batch;
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        is_settled = is_settled || settle_origin(feed, &batch, &item.scan);
        item.event = batch.count > 0 ? HM_FEED_POINTS : HM_FEED_END;
        item.progress = hm_survey_progress(feed->survey, scan);
        HM_TRY(post(job, &item, batch.count > 0 ? &batch : NULL, error));
    }
    return HM_OK;
}

static hm_status skip_scan(void *user, const hm_error *cause, hm_error *error) {
    return post(user, &(hm_feed_item){.event = HM_FEED_SKIP, .cause = *cause}, NULL, error);
}

static void *read_survey(void *user) {
    feeder *job = user;
    const hm_survey_visitor visitor = {read_scan, job->feed->keeps_going ? skip_scan : NULL, job};
    job->reader_status = hm_survey_visit(job->feed->survey, &visitor, &job->reader_error);
    pthread_mutex_lock(&job->lock);
    job->has_ended = true;
    pthread_cond_signal(&job->changed);
    pthread_mutex_unlock(&job->lock);
    return NULL;
}

static void take_all(feeder *job) {
    pthread_mutex_lock(&job->lock);
    while (job->taker_status == HM_OK && (job->taken < job->filled || !job->has_ended)) {
        if (job->taken == job->filled) {
            pthread_cond_wait(&job->changed, &job->lock);
            continue;
        }
        pthread_mutex_unlock(&job->lock);
        const hm_status status =
            job->feed->take(job->feed->user, &job->ring[job->taken % RING].item, &job->taker_error);
        pthread_mutex_lock(&job->lock);
        job->taker_status = status;
        job->taken++;
        pthread_cond_signal(&job->changed);
    }
    pthread_mutex_unlock(&job->lock);
}

hm_status hm_feed_run(const hm_feed *feed, hm_error *error) {
    feeder job = {.feed = feed, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    pthread_t reader;
    if (!feed->reads_ahead) {
        read_survey(&job);
    } else if (pthread_create(&reader, NULL, read_survey, &job) == 0) {
        take_all(&job);
        pthread_join(reader, NULL);
    } else {
        return hm_fail(error, HM_ERROR_LIMIT, "cannot start a thread; try `threads` 1");
    }
    for (size_t i = 0; i < RING; i++) {
        hm_array_free(&job.ring[i].floats);
    }
    if (job.taker_status != HM_OK) {
        return hm_fail(error, job.taker_status, "%s", job.taker_error.message);
    }
    return job.reader_status == HM_OK ? HM_OK : hm_fail(error, job.reader_status, "%s", job.reader_error.message);
}

bool hm_feed_hold(const hm_feed_item *item, hm_coordinates *held) {
    const hm_points points = item->event == HM_FEED_POINTS ? item->points : (hm_points){0};
    const size_t before = item->event == HM_FEED_BEGIN ? 0 : held->count;
    const bool fits = hm_array_resize(held, before + 3 * points.count);
    if (fits) {
        hm_copy_points(&points, 0, points.count, held->items + before);
    }
    return fits;
}
