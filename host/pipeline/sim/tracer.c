// Models what a ray meets: solids, partly transparent panels, a mirroring floor, depth edges and dust.
#include "host/pipeline/sim/tracer.h"

// The shares of the rays that reach such a thing and return from it.
static const double fence_return_share = 0.2, glass_return_share = 0.02;
// A ray that passed a panel goes on from this far behind it, so that rounding does not make it meet the panel again.
static const double panel_clearance = 0.01;

// A polished floor mirrors this share of the rays that meet it at less than this angle.
static const double mirrored_share = 0.5, max_mirror_angle = 20 * HM_DEGREE;
// A hit this near to z = 0 is on the floor. It is well above a float's rounding at a lidar's range.
static const double floor_thickness = 0.001;

// From a beam's middle to its rim. Lidars have a divergence of a few milliradians.
static const double beam_half_angle = 0.003;
// A smaller step in depth is hardly an edge, and the echoes of a larger one are far enough apart to be told apart.
static const double min_mixed_step = 0.1, max_mixed_step = 2;

// Dust echoes are weak, so they come only from nearby.
static const double dust_share = 0.001, max_dust_range = 6;
static const double lost_share = 0.05;

typedef struct ray {
    double origin[3], direction[3];
} ray;

static bool happens(hm_random *random, double probability) {
    return hm_random_between(random, 0, 1) < probability;
}

// The range of the first surface beyond `start`.
static double cast_from(const hm_scene *scene, const ray *beam, double start) {
    if (!scene) {
        return INFINITY;
    }

    float origin[3], direction[3];
    for (int axis = 0; axis < 3; axis++) {
        origin[axis] = (float)(beam->origin[axis] + start * beam->direction[axis]);
        direction[axis] = (float)beam->direction[axis];
    }
    return start + hm_scene_cast(scene, origin, direction);
}

// The range of the first solid or person.
static double cast_opaque(const hm_tracer *tracer, const ray *beam) {
    const double range = cast_from(tracer->solids, beam, 0);
    if (!tracer->people) {
        return range;
    }
    return fmin(range, cast_from(tracer->people, beam, 0));
}

// The range of the first panel that returns the ray, or else the limit.
static double cast_panels(const hm_scene *panels, const ray *beam, double return_share, double limit,
                          hm_random *random) {
    double range = cast_from(panels, beam, 0);
    while (range < limit) {
        if (happens(random, return_share)) {
            return range;
        }
        range = cast_from(panels, beam, range + panel_clearance);
    }
    return limit;
}

static bool grazes_floor(const ray *beam, double range) {
    const double descent = -beam->direction[2];
    return descent > 0 && descent < sin(max_mirror_angle) && fabs(beam->origin[2] - range * descent) < floor_thickness;
}

// The length of the whole path, which puts the point at the mirror image under the floor.
static double mirrored_range(const hm_tracer *tracer, const ray *beam, double floor_range) {
    ray image = *beam;
    image.origin[2] = -image.origin[2];
    image.direction[2] = -image.direction[2];

    const double start = floor_range + floor_thickness / image.direction[2];
    return fmin(cast_from(tracer->solids, &image, start), cast_from(tracer->people, &image, start));
}

// Blends the range with that of the beam's left or right rim, where a depth edge lies between them.
static double mixed_range(const hm_tracer *tracer, const ray *beam, double range, hm_random *random) {
    const double turn = happens(random, 0.5) ? beam_half_angle : -beam_half_angle;
    ray rim = *beam;
    rim.direction[0] = cos(turn) * beam->direction[0] - sin(turn) * beam->direction[1];
    rim.direction[1] = sin(turn) * beam->direction[0] + cos(turn) * beam->direction[1];

    const double step = cast_opaque(tracer, &rim) - range;
    if (fabs(step) > min_mixed_step && fabs(step) < max_mixed_step) {
        return range + hm_random_between(random, 0, step);
    }
    return range;
}

hm_echo hm_trace(const hm_tracer *tracer, const double direction[3], hm_random *random) {
    if ((tracer->effects & HM_EFFECT_LOST_RETURNS) && happens(random, lost_share)) {
        return (hm_echo){INFINITY, INFINITY};
    }

    const double *position = tracer->scene_from_sensor.position;
    ray beam = {.origin = {position[0], position[1], position[2]}};
    hm_pose_rotate(&tracer->scene_from_sensor, direction, beam.direction);
    const double opaque_range = cast_opaque(tracer, &beam);

    // Panels, the robot's body and dust may return the ray before it gets there.
    double range = cast_panels(tracer->fences, &beam, fence_return_share, opaque_range, random);
    range = cast_panels(tracer->glass, &beam, glass_return_share, range, random);
    if (tracer->body) {
        const ray in_sensor_frame = {.direction = {direction[0], direction[1], direction[2]}};
        range = fmin(range, cast_from(tracer->body, &in_sensor_frame, 0));
    }
    if ((tracer->effects & HM_EFFECT_DUST) && happens(random, dust_share)) {
        range = hm_random_between(random, 0, fmin(range, max_dust_range));
    }
    if (range < opaque_range) {
        return (hm_echo){range, range};
    }

    // The ray has reached an opaque surface, or nothing.
    if ((tracer->effects & HM_EFFECT_POLISHED_FLOOR) && grazes_floor(&beam, range) && happens(random, mirrored_share)) {
        return (hm_echo){mirrored_range(tracer, &beam, range), range};
    }
    if (tracer->effects & HM_EFFECT_MIXED_PIXELS) {
        return (hm_echo){mixed_range(tracer, &beam, range, random), range};
    }
    return (hm_echo){range, range};
}
