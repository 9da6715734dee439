// What registration knows of a scan, a survey, a map or a twin: its surfaces, samples of them, and its free space.
#ifndef HM_HOST_ANALYSIS_ALIGN_STRUCTURE_H
#define HM_HOST_ANALYSIS_ALIGN_STRUCTURE_H

#include "formats/twins/twin.h"
#include "host/analysis/align/free_space.h"
#include "host/analysis/align/triangle_bvh.h"

// A point on a surface, relative to its structure's origin. Clutter, such as a rack or a pole, has a normal of zeros.
typedef struct hm_surface_sample {
    float at[3], normal[3];
} hm_surface_sample;

// Whether a sample lies on a plane, and so has a normal.
static inline bool hm_is_flat(const hm_surface_sample *sample) {
    return hm_dotf(sample->normal, sample->normal) > 0;
}

// A scan's position, and the first of the surfel map's rows that it has added.
typedef struct hm_viewpoint {
    double sensor[3];
    size_t first_row;
} hm_viewpoint;

// It begins as zeros. For scans, `surfels.edge` may be set first; otherwise it is chosen to suit the first of them.
typedef struct hm_structure {
    hm_surfel_map surfels; // a twin has none, and uses only their `origin`
    hm_triangle_bvh bvh;   // of a twin
    hm_free_space free_space;
    HM_ARRAY(hm_viewpoint) viewpoints;
    double bias;          // the standard deviation of an error that all its surfaces may share, as from lying in voxels
    bool lacks_viewpoint; // a scan had no origin
    hm_pose first_pose;   // of the first scan, or the identity if that had no origin or the structure is a map's

    // These are valid once the structure is finished.
    HM_ARRAY(hm_surface_sample) samples; // in an order in which any first part is an even sample
    size_t flat_count;                   // of the samples
    hm_box bounds;                       // of the samples
    double sample_spacing;               // each sample stands for a square with this edge
    bool is_oriented;                    // the normals of samples and surfels point to the side that was seen
} hm_structure;

// Whether the structure is a twin's, and so has triangles in place of surfels.
static inline bool hm_is_of_twin(const hm_structure *structure) {
    return structure->bvh.nodes.count > 0;
}

// Frees all that it has, and leaves zeros.
void hm_structure_free(hm_structure *structure);

// Adds a whole scan. The sensor limits its ranges, and may be null.
hm_status hm_structure_add_scan(hm_structure *structure, const hm_points *points, const hm_pose *frame_from_sensor,
                                const hm_sensor *sensor, hm_error *error);

// Adds a cloud that has no origin, and so shows no free space. The pose is only a place near its points.
hm_status hm_structure_add_cloud(hm_structure *structure, const hm_points *points, const hm_pose *frame_from_points,
                                 hm_error *error);

// Makes the structure ready for registration after scans have been added. More may be added, and it is then due again.
hm_status hm_structure_finish(hm_structure *structure, hm_pool *pool, hm_error *error);

// Fills and finishes a structure of zeros from a map, which it borrows for its free space.
hm_status hm_structure_from_map(hm_pool *pool, const hm_map *map, hm_structure *structure, hm_error *error);
// Fills and finishes a structure of zeros from a twin. It has no free space, since a hall holds more than its twin.
hm_status hm_structure_from_twin(const hm_twin *twin, hm_structure *structure, hm_error *error);

// The surfaces as the kernels take them, relative to `surfels.origin`.
hm_surfaces hm_structure_surfaces(const hm_structure *structure);

// Fits surfels to the centres of a map's occupied voxels. The surfel map begins as zeros, and the caller frees it even
// after a failure.
hm_status hm_surfel_map_from_voxels(hm_pool *pool, const hm_map *map, hm_surfel_map *surfels, hm_error *error);

// The edge of surfels that suits a scan, from 2 to 50 cm. It grows with the range of its points in the sensor's frame.
double hm_surfel_edge_for(const hm_points *points);
// The stride at which a scan of so many points still gives enough of them for its surfels. It is at least 1.
size_t hm_surfel_stride_for(size_t count);

#endif
