// Spreads directions over rings of equal elevation.
#include "host/analysis/plan/directions.h"

#include <math.h>

#include "base/geometry.h"

bool hm_list_directions(const hm_sensor *sensor, double angle, hm_directions *list) {
    const double field_of_view = sensor->max_elevation - sensor->min_elevation;
    const int rings = (int)ceil(field_of_view / angle);
    for (int ring = 0; ring < rings; ring++) {
        const double elevation = sensor->min_elevation + (ring + 0.5) * field_of_view / rings;
        const int count = (int)ceil(2 * HM_PI * cos(elevation) / angle);
        if (!hm_array_reserve(list, list->count + 3 * (size_t)count)) {
            return false;
        }

        // Neighbouring rings are staggered by half a step.
        const double phase = ring % 2 ? 0.75 : 0.25;
        for (int i = 0; i < count; i++) {
            const double azimuth = (i + phase) * 2 * HM_PI / count;
            list->items[list->count++] = (float)(cos(elevation) * cos(azimuth));
            list->items[list->count++] = (float)(cos(elevation) * sin(azimuth));
            list->items[list->count++] = (float)sin(elevation);
        }
    }
    return true;
}
