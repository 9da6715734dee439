// Local surface features of a cloud: the zero-moment shift and the normal, from the ball around each point.
#ifndef HM_HOST_ANALYSIS_GRASP_BALLS_H
#define HM_HOST_ANALYSIS_GRASP_BALLS_H

#include "base/geometry.h"
#include "hallmap/context.h"

typedef struct hm_ball {
    double shift[3];  // the zero-moment shift: from the point to the mean of the ball's points
    double normal[3]; // of either sign; zeros unless it was asked for and the points span a plane
    double count;     // of the points in the ball, the point itself included
} hm_ball;

// Fills in one ball of this radius for each point, on the context's back end. The points are finite x, y and z, and lie
// `stride` bytes apart. Refuses a cloud that spans 65,536 radii or more. After a failure the balls are unchanged.
hm_status hm_measure_balls(hm_context *context, const double *points, size_t stride, size_t count, double radius,
                           bool wants_normals, hm_ball *balls, hm_error *error);

#endif
