// Lays a hierarchy out depth first.
#include "host/analysis/align/triangle_bvh.h"

#include "host/core/spatial/bvh.h"

typedef struct layer {
    hm_triangle_bvh *facets;
    hm_bvh hierarchy;
    const hm_scene *scene;
    hm_random random;
} layer;

// Its middle first, and then towards each corner, since a part of it may be covered.
static bool faces_outwards(layer *job, const hm_triangle *triangle, const double normal[3], double side) {
    const float(*at)[3] = triangle->corners;
    bool does = false;
    for (int i = 0; i < 4 && !does; i++) {
        double point[3];
        for (int axis = 0; axis < 3; axis++) {
            point[axis] =
                ((double)at[0][axis] + at[1][axis] + at[2][axis] + (i ? 12.0 * at[i - 1][axis] : 0)) / (i ? 15 : 3);
        }
        does = hm_scene_can_escape(job->scene, point, normal, side, &job->random);
    }
    return does;
}

static void add_facet(layer *job, const hm_triangle *triangle) {
    double normal[3];
    if (hm_triangle_area(triangle, normal) == 0) {
        return;
    }
    const bool front = !job->scene || faces_outwards(job, triangle, normal, 1),
               back = !job->scene || faces_outwards(job, triangle, normal, -1);
    hm_bvh_triangle facet = {.is_two_sided = front && back};
    for (int axis = 0; axis < 3; axis++) {
        facet.corner[axis] = triangle->corners[0][axis];
        facet.sides[0][axis] = triangle->corners[1][axis] - facet.corner[axis];
        facet.sides[1][axis] = triangle->corners[2][axis] - facet.corner[axis];
        facet.normal[axis] = (float)(front ? normal[axis] : -normal[axis]);
    }
    job->facets->facets.items[job->facets->facets.count] = facet;
    job->facets->facets.count += front || back;
}

static void lay(layer *job, const hm_bvh_node *limb) {
    hm_triangle_bvh *facets = job->facets;
    hm_branch *branch = &facets->branches.items[facets->branches.count++];
    *branch = (hm_branch){.first = (uint32_t)facets->facets.count};
    memcpy(branch->min, limb->box.min, sizeof branch->min);
    memcpy(branch->max, limb->box.max, sizeof branch->max);
    for (uint32_t i = 0; i < limb->count; i++) {
        add_facet(job, &job->hierarchy.triangles.items[limb->first + i]);
    }
    branch->count = (uint32_t)facets->facets.count - branch->first;
    for (uint32_t i = 0; i < 2 && limb->count == 0; i++) {
        lay(job, &job->hierarchy.limbs.items[limb->first + i]);
    }
    branch->after = (uint32_t)facets->branches.count;
}

hm_status hm_triangle_bvh_add(hm_triangle_bvh *facets, const hm_mesh *mesh, const hm_scene *scene, uint32_t *root,
                              hm_error *error) {
    layer job = {.facets = facets, .scene = scene, .random = hm_random_stream(1, 0)};
    const bool fits = hm_bvh_build(mesh, &job.hierarchy) && facets->facets.count + mesh->triangles.count < INT32_MAX &&
                      hm_array_reserve(&facets->branches, facets->branches.count + job.hierarchy.limbs.count + 1) &&
                      hm_array_reserve(&facets->facets, facets->facets.count + mesh->triangles.count);
    *root = (uint32_t)facets->branches.count;
    if (fits && mesh->triangles.count > 0) {
        lay(&job, job.hierarchy.limbs.items);
    } else if (fits) {
        facets->branches.items[facets->branches.count++] = (hm_branch){.after = *root + 1};
    }
    hm_bvh_free(&job.hierarchy);
    return fits ? HM_OK : hm_fail_memory(error);
}

hm_surfaces hm_triangle_bvh_surfaces(const hm_triangle_bvh *facets) {
    return (hm_surfaces){.branches = facets->branches.items,
                         .facets = facets->facets.items,
                         .branch_count = (uint32_t)facets->branches.count,
                         .facet_count = (uint32_t)facets->facets.count};
}

void hm_triangle_bvh_free(hm_triangle_bvh *facets) {
    hm_array_free(&facets->branches);
    hm_array_free(&facets->facets);
}
