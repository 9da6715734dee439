// Reads a survey ahead, on a thread of its own, and hands it over as float32 points in the sensor's frame.
#ifndef HM_HOST_CORE_SURVEY_FEED_H
#define HM_HOST_CORE_SURVEY_FEED_H

#include "host/core/survey/survey.h"

typedef enum hm_feed_event {
    HM_FEED_BEGIN,
    HM_FEED_POINTS,
    HM_FEED_END,
    HM_FEED_FOREIGN, // a whole scan that is another rank's to read
    HM_FEED_SKIP     // in place of a file, or of the rest of a scan
} hm_feed_event;

typedef struct hm_feed_item {
    hm_feed_event event;
    // Its cloud is the feed's own. The origin and pose are final from the first valid point on. Without an origin the
    // pose is just a place near the points.
    hm_survey_scan scan;
    int owner; // the rank that reads it
    hm_points points;
    bool is_copy; // the points are packed, and the taker may overwrite them
    double progress;
    hm_error cause; // of a skip
} hm_feed_item;

typedef struct hm_feed {
    const hm_survey *survey;
    double resolution;
    double sensor_range;
    int rank, ranks; // of every `ranks` scans, it reads number `rank`
    bool keeps_going;
    bool reads_ahead;
    hm_status (*take)(void *user, const hm_feed_item *item, hm_error *error); // on the caller's thread
    void *user;
} hm_feed;

hm_status hm_feed_run(const hm_feed *feed, hm_error *error);
// For a taker that needs each scan whole: keeps its points so far. False where memory runs out.
bool hm_feed_hold(const hm_feed_item *item, hm_coordinates *held);

#endif
