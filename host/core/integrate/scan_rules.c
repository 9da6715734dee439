// Derives a scan's frame, ray spacing and clearing rule. The reasons for the numbers are in docs/methods.md.
#include "host/core/integrate/scan_rules.h"

#include "base/geometry.h"
#include "host/core/spatial/lattice.h"

// Margins cover this many standard deviations of noise and pose error.
static const double deviations = 2;
// A texel's share of the mean angle between rays.
static const double texel_per_ray = 0.75;
// Rays up to this many spacings apart count as neighbours, so one lost return leaves no hole and two in a row do.
static const double bridged_spacings = 2.5;
// For each grade: the most voxels between neighbouring rays, and the units of proof that a pass then gives.
static const double grade_spacings[HM_GRADES] = {3, 1.5, 0.75};
static const uint32_t grade_proofs[HM_GRADES] = {1, 2, 4};
// A hit adds this many levels. A tripod's scan counts double, in hits and in passes.
enum { HIT_LEVELS = 4, TRIPOD_WEIGHT = 2 };
// A robot's body and its load lie within this distance of its sensor.
static const double body_range = 1.2;
// Up to this angle between rays, a voxel's middle has a ray of its own across a hall.
static const double piercing_spacing = 0.6 * HM_DEGREE;

// With fewer probes or rays than these, a scan has no measured spacing.
enum { FEWEST_PROBES = 8, FEWEST_RAYS = 500 };
// No angle is above pi, so a larger gap means that the probe has found no ray.
static const double widest_gap = 4;
// A gap of more than this many times the median is a hole in the scan.
static const float outlier_factor = 3;

static int cube_size_for(double resolution, const hm_sensor *sensor, uint64_t valid_points) {
    const double mean_angle = sqrt(hm_sensor_solid_angle(sensor) / (double)(valid_points + 1));

    // Texels need not be finer than half a voxel at the end of the range.
    const double texel = fmax(texel_per_ray * mean_angle, 0.5 * resolution / sensor->max_range);
    const double steps = round(1 / (texel * hm_cube_scale(HM_CUBE_STEP)));
    return (int)fmin(fmax(steps, 1) * HM_CUBE_STEP, HM_CUBE_MAX_SIZE);
}

hm_status hm_scan_frame_for(double resolution, const hm_sensor *sensor, const hm_pose *hall_from_sensor,
                            uint64_t valid_points, hm_scan_frame *frame, hm_error *error) {
    HM_TRY(hm_lattice_check(hall_from_sensor->position, error));
    if (sensor->max_range > HM_MAX_REACH * resolution) {
        return hm_fail(error, HM_ERROR_LIMIT,
                       "at a resolution of %g m rays can be %g m long, but the sensor's max_range is "
                       "%g m; lower it, or use a coarser resolution",
                       resolution, HM_MAX_REACH * resolution, sensor->max_range);
    }

    const hm_lattice_point place = hm_lattice_place(resolution, hall_from_sensor->position);
    *frame = (hm_scan_frame){.anchor = place.node,
                             .min_range = (float)(sensor->min_range / resolution),
                             .max_range = (float)(sensor->max_range / resolution),
                             .cube_size = cube_size_for(resolution, sensor, valid_points),
                             .budget_bytes = UINT64_MAX};
    for (int axis = 0; axis < 3; axis++) {
        frame->voxel[axis] = (int32_t)place.offset[axis];
        frame->fraction[axis] = place.offset[axis] - (float)frame->voxel[axis];
        for (int column = 0; column < 3; column++) {
            frame->voxels_from_sensor[axis][column] = (float)(hall_from_sensor->rotation[axis][column] / resolution);
        }
    }
    return HM_OK;
}

static size_t count_up_to(const float *sorted, size_t count, double most) {
    while (count > 0 && !(sorted[count - 1] <= most)) {
        count--;
    }
    return count;
}

// Returns how many of the sorted gaps are left without those of probes in holes and outside the field of view. These
// stand far out from the rest, so outliers are dropped until there are none.
static size_t count_inliers(const float gaps[HM_PROBES]) {
    size_t count = count_up_to(gaps, HM_PROBES, widest_gap);
    while (count >= FEWEST_PROBES) {
        const size_t kept = count_up_to(gaps, count, outlier_factor * gaps[count / 2]);
        if (kept == count) {
            break;
        }
        count = kept;
    }
    return count;
}

double hm_ray_spacing(const hm_scan_measurement *measurement, int cube_size) {
    float gaps[HM_PROBES];
    memcpy(gaps, measurement->gaps, sizeof gaps);
    qsort(gaps, HM_PROBES, sizeof *gaps, hm_order_floats);
    const size_t count = count_inliers(gaps);

    const uint64_t *classes = measurement->point_classes;
    const uint64_t rays = classes[HM_POINT_USED] + classes[HM_POINT_TOO_FAR] + classes[HM_POINT_CLIPPED];
    if (count < FEWEST_PROBES || rays < FEWEST_RAYS) {
        return 0;
    }

    // Between rings that are s apart, the angle to the nearest one is spread evenly from 0 to s / 2. So its 80th
    // percentile is 0.8 s / 2.
    const double spacing = 2 * gaps[count * 4 / 5] / 0.8;

    // Where that is as far as the probes look, they have found the edge of a line of rays, such as a 2D lidar's.
    return spacing * hm_cube_scale(cube_size) < HM_PROBE_REACH ? spacing : 0;
}

hm_clearing_rule hm_clearing_rule_for(double resolution, const hm_sensor *sensor, double ray_spacing) {
    const uint32_t weight = sensor->kind == HM_SENSOR_TRIPOD ? TRIPOD_WEIGHT : 1;
    const double along_ray =
        sqrt(sensor->range_noise * sensor->range_noise + sensor->position_error * sensor->position_error);

    // The margins are polynomials in the depth, in voxels. They begin with the half voxel from the middle to a face.
    hm_clearing_rule rule = {.bridged_angle = (float)(bridged_spacings * ray_spacing),
                             .half_width = {(float)(0.5 + deviations * sensor->position_error / resolution),
                                            (float)(deviations * sensor->angle_error)},
                             .overshoot = {(float)(0.5 + deviations * along_ray / resolution),
                                           (float)(deviations * sensor->angle_error),
                                           (float)(deviations * sensor->range_noise_growth * resolution)},
                             .weights = {.hit = HIT_LEVELS * weight, .start = HM_LEVEL_SEEN}};

    for (int grade = 0; grade < HM_GRADES; grade++) {
        const double range = ray_spacing > 0 ? fmin(grade_spacings[grade] / ray_spacing, HM_MAX_REACH) : 0;
        rule.squared_ranges[grade] = (int32_t)(range * range);
        rule.weights.proof[grade] = grade_proofs[grade] * weight;
    }
    return rule;
}

void hm_refine_clearing_rule(hm_clearing_rule *rule, double resolution, const hm_sensor *sensor, double ray_spacing,
                             bool masks_body) {
    // A camera's whole scene may be as near as a robot's body.
    if (!masks_body && sensor->kind != HM_SENSOR_CAMERA) {
        rule->squared_near_range = (int32_t)(body_range * body_range / (resolution * resolution));
    }

    // A camera's errors are a large part of its small voxels. Added to half a voxel, they would hide the lowest two
    // over a table, so the larger of the two is the margin.
    if (sensor->kind == HM_SENSOR_CAMERA) {
        rule->half_width[0] = hm_maxf(rule->half_width[0] - 0.5F, 0.5F);
        rule->overshoot[0] = hm_maxf(rule->overshoot[0] - 0.5F, 0.5F);
    }

    rule->weights.pierces = ray_spacing > 0 && ray_spacing <= piercing_spacing;

    // One level less than double, so that the top level tells of a second scan here too.
    if (sensor->kind == HM_SENSOR_TRIPOD) {
        rule->weights.hit = HM_LEVEL_REPEATED - 1 - HM_LEVEL_SEEN;
        rule->weights.hit_occupies = true;
    }
}

hm_clearing_rule hm_ray_walking_rule(void) {
    // OctoMap's hit is worth about two misses, and its lower clamp lies five misses below 0.
    return (hm_clearing_rule){.squared_ranges = {INT32_MAX, INT32_MAX, INT32_MAX},
                              .weights = {.hit = 2, .proof = {1, 1, 1}, .start = HM_VOXEL_OCCUPIED, .floor = 3}};
}
