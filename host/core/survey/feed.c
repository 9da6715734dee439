// A ring buffer of batches between the reading thread and the consumer.
#include "host/core/survey/feed.h"

#include <float.h>
#include <pthread.h>

#include "kernels/point.h"

// Enough for the reader to go on through much of the sweep of a scan, at 1.6 MB each.
enum { RING_SLOTS = 4 };

// A cloud without an origin is measured from this odd fraction of a voxel, on which none of its points is likely to
// fall. One that did would pass for the placeholder 0 0 0.
static const double odd_fraction = 379.0 / 1024;

typedef struct ring_slot {
    hm_feed_item item;
    HM_ARRAY(float) floats; // the item's points, where they are a copy
} ring_slot;

typedef struct feed_state {
    const hm_feed *feed;
    ring_slot ring[RING_SLOTS];

    // The lock guards these four fields, and `changed` is signalled when one of them changes.
    size_t produced, consumed; // counts of items
    bool reader_has_ended;
    hm_status consumer_status;
    pthread_mutex_t lock;
    pthread_cond_t changed;

    hm_status reader_status;
    hm_error consumer_error, reader_error;
} feed_state;

// Returns null once the consumer has failed.
static ring_slot *wait_for_free_slot(feed_state *state) {
    pthread_mutex_lock(&state->lock);
    while (state->produced - state->consumed == RING_SLOTS && state->consumer_status == HM_OK) {
        pthread_cond_wait(&state->changed, &state->lock);
    }
    ring_slot *slot = state->consumer_status == HM_OK ? &state->ring[state->produced % RING_SLOTS] : NULL;
    pthread_mutex_unlock(&state->lock);
    return slot;
}

static void publish_slot(feed_state *state, const ring_slot *slot) {
    if (!state->feed->reads_ahead) {
        state->consumer_status = state->feed->take(state->feed->user, &slot->item, &state->consumer_error);
        return;
    }

    pthread_mutex_lock(&state->lock);
    state->produced++;
    pthread_cond_signal(&state->changed);
    pthread_mutex_unlock(&state->lock);
}

static float to_float(double value) {
    return fabs(value) <= FLT_MAX ? (float)value : NAN;
}

// Hall coordinates are taken to the sensor's frame while they are still doubles, so that they lose no precision.
static void convert_points(const hm_survey_scan *scan, const hm_cloud_batch *batch, float *floats) {
    // The stores below cannot alias these copies.
    const hm_pose pose = scan->hall_from_sensor;
    const hm_cloud_batch source = *batch;
    const bool is_in_hall = scan->points_in_hall;

    for (size_t i = 0; i < source.count; i++) {
        double stored[3];
        hm_cloud_batch_point(&source, i, stored);
        if (!is_in_hall || !hm_is_valid_point(stored)) {
            for (size_t axis = 0; axis < 3; axis++) {
                floats[3 * i + axis] = to_float(stored[axis]);
            }
            continue;
        }

        for (size_t axis = 0; axis < 3; axis++) {
            double value = 0;
            for (int row = 0; row < 3; row++) {
                value += pose.rotation[row][axis] * (stored[row] - pose.position[row]);
            }
            floats[3 * i + axis] = to_float(value);
        }
    }
}

// Gives the slot's item the batch as float32 points in the sensor's frame. Returns false where memory runs out.
static bool store_points(const hm_survey_scan *scan, const hm_cloud_batch *batch, bool may_borrow, ring_slot *slot) {
    const bool needs_conversion = batch->doubles || scan->points_in_hall;
    if (!needs_conversion && may_borrow) {
        slot->item.points = batch->floats;
        return true;
    }

    if (!hm_array_resize(&slot->floats, 3 * batch->count)) {
        return false;
    }
    if (needs_conversion) {
        convert_points(scan, batch, slot->floats.items);
    } else {
        hm_copy_points(&batch->floats, 0, batch->count, slot->floats.items);
    }

    slot->item.points = hm_packed_points(slot->floats.items, batch->count);
    slot->item.is_copy = true;
    return true;
}

// Passes an item to the consumer, with the batch's points unless that is null.
static hm_status produce(feed_state *state, const hm_feed_item *item, const hm_cloud_batch *batch, hm_error *error) {
    ring_slot *slot = wait_for_free_slot(state);
    if (!slot) {
        // Any status would do that a survey does not skip. hm_feed_run returns the consumer's in its place.
        return HM_ERROR_LIMIT;
    }

    slot->item = *item;
    if (batch) {
        // A reader that runs ahead overwrites its batch before the consumer has seen it.
        const bool may_borrow = !state->feed->reads_ahead;
        HM_TRY_ALLOC(store_points(&item->scan, batch, may_borrow, slot), error);
    }
    if (item->scan.transform) {
        slot->item.scan.hall_from_sensor = hm_pose_multiply(item->scan.transform, &item->scan.hall_from_sensor);
        slot->item.scan.transform = NULL;
    }

    publish_slot(state, slot);
    return HM_OK;
}

static hm_box bounds_of_valid_points(const hm_cloud_batch *batch) {
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < batch->count; i++) {
        double point[3];
        hm_cloud_batch_point(batch, i, point);
        if (hm_is_valid_point(point) && hm_lattice_check(point, NULL) == HM_OK) {
            hm_box_add(&bounds, point);
        }
    }
    return bounds;
}

// Decides by a batch whether a scan without a known pose has an origin. Returns false where no point is valid.
static bool decide_origin(const hm_feed *feed, const hm_cloud_batch *batch, hm_survey_scan *scan) {
    const hm_box bounds = bounds_of_valid_points(batch);
    if (bounds.min[0] > bounds.max[0]) {
        return false;
    }

    // Points that are out of range, and farther away than they are spread, are not in a sensor's frame.
    const double zero[3] = {0};
    if (!hm_box_holds(&bounds, zero, fmax(feed->sensor_range, hm_distance(bounds.min, bounds.max)))) {
        scan->origin = HM_ORIGIN_NONE;
    }

    if (scan->origin == HM_ORIGIN_NONE) {
        scan->points_in_hall = true;
        scan->hall_from_sensor = hm_pose_identity();
        for (int axis = 0; axis < 3; axis++) {
            const int64_t middle = hm_lattice_voxel(feed->resolution, (bounds.min[axis] + bounds.max[axis]) / 2);
            scan->hall_from_sensor.position[axis] = ((double)middle + odd_fraction) * feed->resolution;
        }
    }
    return true;
}

static hm_status read_scan(void *user, const hm_survey_scan *scan, hm_error *error) {
    feed_state *state = user;
    const hm_feed *feed = state->feed;
    hm_feed_item item = {.scan = *scan,
                         .stamp = hm_cloud_stamp(scan->cloud),
                         .owner = (int)(scan->place.scan % (uint64_t)feed->ranks),
                         .progress = hm_survey_progress(feed->survey, scan)};
    if (item.owner != feed->rank) {
        item.event = HM_FEED_FOREIGN;
        return produce(state, &item, NULL, error);
    }

    item.event = HM_FEED_BEGIN;
    HM_TRY(produce(state, &item, NULL, error));

    bool is_origin_decided = scan->origin == HM_ORIGIN_KNOWN;
    for (;;) {
        hm_cloud_batch batch;
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        item.progress = hm_survey_progress(feed->survey, scan);
        if (batch.count == 0) {
            break;
        }

        if (!is_origin_decided) {
            is_origin_decided = decide_origin(feed, &batch, &item.scan);
        }
        item.event = HM_FEED_POINTS;
        HM_TRY(produce(state, &item, &batch, error));
    }

    item.event = HM_FEED_END;
    return produce(state, &item, NULL, error);
}

static hm_status skip_scan(void *user, const hm_error *cause, hm_error *error) {
    const hm_feed_item item = {.event = HM_FEED_SKIP, .cause = *cause};
    return produce(user, &item, NULL, error);
}

static void *run_reader(void *user) {
    feed_state *state = user;
    const hm_survey_visitor visitor = {
        .scan = read_scan, .skip = state->feed->keeps_going ? skip_scan : NULL, .user = state};
    state->reader_status = hm_survey_visit(state->feed->survey, &visitor, &state->reader_error);

    pthread_mutex_lock(&state->lock);
    state->reader_has_ended = true;
    pthread_cond_signal(&state->changed);
    pthread_mutex_unlock(&state->lock);
    return NULL;
}

// Returns null once the reader has ended and the ring is empty.
static const ring_slot *wait_for_full_slot(feed_state *state) {
    pthread_mutex_lock(&state->lock);
    while (state->consumed == state->produced && !state->reader_has_ended) {
        pthread_cond_wait(&state->changed, &state->lock);
    }
    const ring_slot *slot = state->consumed < state->produced ? &state->ring[state->consumed % RING_SLOTS] : NULL;
    pthread_mutex_unlock(&state->lock);
    return slot;
}

static void run_consumer(feed_state *state) {
    hm_status status = HM_OK;
    while (status == HM_OK) {
        const ring_slot *slot = wait_for_full_slot(state);
        if (!slot) {
            return;
        }
        status = state->feed->take(state->feed->user, &slot->item, &state->consumer_error);

        pthread_mutex_lock(&state->lock);
        state->consumer_status = status;
        state->consumed++;
        pthread_cond_signal(&state->changed);
        pthread_mutex_unlock(&state->lock);
    }
}

hm_status hm_feed_run(const hm_feed *feed, hm_error *error) {
    feed_state state = {.feed = feed, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    if (feed->reads_ahead) {
        pthread_t reader;
        if (pthread_create(&reader, NULL, run_reader, &state) != 0) {
            return hm_fail(error, HM_ERROR_LIMIT, "cannot start a thread; try `threads` 1");
        }
        run_consumer(&state);
        pthread_join(reader, NULL);
    } else {
        run_reader(&state);
    }

    for (size_t i = 0; i < RING_SLOTS; i++) {
        hm_array_free(&state.ring[i].floats);
    }

    if (state.consumer_status != HM_OK) {
        return hm_fail(error, state.consumer_status, "%s", state.consumer_error.message);
    }
    if (state.reader_status != HM_OK) {
        return hm_fail(error, state.reader_status, "%s", state.reader_error.message);
    }
    return HM_OK;
}

bool hm_feed_collect_scan(const hm_feed_item *item, hm_coordinates *held) {
    const size_t kept = item->event == HM_FEED_BEGIN ? 0 : held->count;
    const size_t new_points = item->event == HM_FEED_POINTS ? item->points.count : 0;
    if (!hm_array_resize(held, kept + 3 * new_points)) {
        return false;
    }

    if (new_points > 0) {
        hm_copy_points(&item->points, 0, new_points, held->items + kept);
    }
    return true;
}
