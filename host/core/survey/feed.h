// Reads a survey ahead, on a thread of its own, and hands it over as float32 points in the sensor's frame.
#ifndef HM_HOST_CORE_SURVEY_FEED_H
#define HM_HOST_CORE_SURVEY_FEED_H

#include "host/core/survey/survey.h"

typedef enum hm_feed_event {
    HM_FEED_BEGIN,   // of a scan
    HM_FEED_POINTS,  // a batch of its points
    HM_FEED_END,     // of that scan
    HM_FEED_FOREIGN, // a whole scan that is another rank's to read
    HM_FEED_SKIP     // in place of a file, or of the rest of a scan
} hm_feed_event;

// It lasts only for the call that receives it.
typedef struct hm_feed_item {
    hm_feed_event event;
    // Its cloud is the feed's to read. The origin and pose are final from the first valid point on. Without an origin
    // the pose is just a place near the points.
    hm_survey_scan scan;
    hm_scan_stamp stamp;
    int owner;        // the rank that reads the scan
    hm_points points; // of HM_FEED_POINTS
    bool is_copy;     // the points are packed, and the consumer may overwrite them
    double progress;  // through the survey, from 0 to 1
    hm_error cause;   // of HM_FEED_SKIP
} hm_feed_item;

typedef struct hm_feed {
    const hm_survey *survey;
    double resolution;   // of the map, on whose lattice a cloud without an origin is placed
    double sensor_range; // a cloud without a pose whose points all lie beyond it may have no origin
    int rank, ranks;     // of every `ranks` scans, it reads number `rank`
    bool keeps_going;    // what cannot be read becomes HM_FEED_SKIP, and does not end the run
    bool reads_ahead;    // otherwise it reads on the caller's thread
    // The consumer, which is called for each item in order, on the caller's thread. Its failure ends the run.
    hm_status (*take)(void *user, const hm_feed_item *item, hm_error *error);
    void *user;
} hm_feed;

// Passes the whole survey to the consumer. Where both the consumer and the reader fail, it returns the consumer's
// error.
hm_status hm_feed_run(const hm_feed *feed, hm_error *error);

// Collects a scan for a consumer that needs it whole: empties `held` at HM_FEED_BEGIN, and appends the points of
// HM_FEED_POINTS. Returns false where memory runs out.
bool hm_feed_collect_scan(const hm_feed_item *item, hm_coordinates *held);

#endif
