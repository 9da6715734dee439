// bench_rays MAP MAP.ot: rays a second, one degree apart all round, from places along the round of the usual hall.
// OctoMap casts them in the same map on one thread. Embree casts them at the hall's triangles, in packets, on all.
#include <embree3/rtcore.h>

#include "bench/bench.h"
#include "bench/octomap_peer.h"
#include "host/pipeline/sim/hall.h"

enum { STATIONS = 16, COLUMNS = 360, ROWS = 180, DIRECTIONS = COLUMNS * ROWS, RAYS = STATIONS * DIRECTIONS };
// The directions are ordered in square tiles, which suits both Embree's packets and our vectors.
enum { TILE_EDGE = 4, PACKET_RAYS = TILE_EDGE * TILE_EDGE, TILES_AROUND = COLUMNS / TILE_EDGE };
// OctoMap is slow, so it casts only one ray in so many.
enum { OCTOMAP_STRIDE = 13 };
// Each of Embree's workers takes this many rays at a time.
enum { RAYS_PER_TASK = 1024 };
enum { REPEATS = 5 };

static const double reach = 60, station_height = 1.03;

// A peer's check passes if this share of its rays end within so many voxels of ours. OctoMap starts a ray in the middle
// of its voxel, so some that graze end elsewhere. Embree also meets surfaces that the map's scans have not seen.
static const double octomap_agreement = 0.8, octomap_tolerance = 2;
static const double embree_agreement = 0.7, embree_tolerance = 5;

// Ray i goes from station i / DIRECTIONS in direction i % DIRECTIONS.
static double stations[STATIONS][3];
static float directions[DIRECTIONS][3];
static float our_distances[RAYS];    // in voxels
static float embree_distances[RAYS]; // in metres

static void place_stations(const hm_hall *hall) {
    for (int i = 0; i < STATIONS; i++) {
        double heading = 0;
        hm_hall_round(hall, (i + 0.5) / STATIONS, stations[i], &heading);
        stations[i][2] = station_height;
    }
}

static void fill_directions(void) {
    for (int i = 0; i < DIRECTIONS; i++) {
        const int tile = i / PACKET_RAYS;
        const int column = tile % TILES_AROUND * TILE_EDGE + i % TILE_EDGE;
        const int row = tile / TILES_AROUND * TILE_EDGE + i / TILE_EDGE % TILE_EDGE;

        const double azimuth = (column + 0.5) * HM_DEGREE;
        const double elevation = (row + 0.5 - ROWS / 2.0) * HM_DEGREE;
        directions[i][0] = (float)(cos(elevation) * cos(azimuth));
        directions[i][1] = (float)(cos(elevation) * sin(azimuth));
        directions[i][2] = (float)sin(elevation);
    }
}

// It leaves the first hits in our_distances.
static void time_ours(hm_context *context, const hm_map *map) {
    hm_lattice_point places[STATIONS];
    for (int i = 0; i < STATIONS; i++) {
        places[i] = hm_lattice_place(map->resolution, stations[i]);
    }

    const float length = (float)(reach / map->resolution);
    hm_ray *rays = bench_memory(RAYS * sizeof *rays);
    for (int i = 0; i < RAYS; i++) {
        rays[i] = (hm_ray){.origin = places[i / DIRECTIONS], .length = length};
        memcpy(rays[i].direction, directions[i % DIRECTIONS], sizeof *directions);
    }

    // The rule is in voxels. Its band of heights is so wide that all of the hall counts.
    const hm_gain_rule rule = {.min_range = 6, .max_range = length, .below = 1000, .above = 1000, .skin = 1};
    const hm_gain_batch batch = {.rule = rule,
                                 .stations = places,
                                 .station_count = STATIONS,
                                 .directions = (const float(*)[3])directions,
                                 .direction_count = DIRECTIONS};

    hm_backend *backend = context->backend;
    double best_first_hit = INFINITY, best_gain = INFINITY;
    for (int i = 0; i < REPEATS; i++) {
        const double began = hm_seconds();
        bench_require(backend->operations->cast_rays(backend, &map->grid, rays, RAYS, our_distances, &bench_error));
        const double between = hm_seconds();
        hm_gain_targets targets;
        bench_require(backend->operations->cast_gain_rays(backend, &map->grid, &batch, &targets, &bench_error));

        best_gain = fmin(best_gain, hm_seconds() - between);
        best_first_hit = fmin(best_first_hit, between - began);
    }

    bench_report("first_hit", RAYS / best_first_hit);
    bench_report("gain", RAYS / best_gain);
    free(rays);
}

// Whether a peer's distance for a ray is within so many voxels of ours, or both have met nothing.
static bool agrees_with_ours(int ray, double distance, double resolution, double voxels) {
    if (isinf(distance)) {
        return isinf(our_distances[ray]);
    }
    return fabs(distance - our_distances[ray] * resolution) < voxels * resolution;
}

// A ray that stops at unknown voxels stands for a gain ray. Only the others can be checked against our first hits.
static void time_octomap(const octomap_peer *peer, double resolution, bool stops_at_unknown) {
    double cast = 0, agreeing = 0;
    const double began = hm_seconds();
    for (int i = 0; i < RAYS; i += OCTOMAP_STRIDE) {
        const double distance =
            octomap_peer_cast(peer, stations[i / DIRECTIONS], directions[i % DIRECTIONS], stops_at_unknown, reach);
        agreeing += agrees_with_ours(i, distance, resolution, octomap_tolerance);
        cast++;
    }
    bench_report(stops_at_unknown ? "octomap_gain" : "octomap_first_hit", cast / (hm_seconds() - began));

    if (!stops_at_unknown) {
        bench_check(agreeing > octomap_agreement * cast, "OctoMap's rays end where ours do");
    }
}

static void fill_packet(struct RTCRayHit16 *packet, size_t first_ray) {
    const double *from = stations[first_ray / DIRECTIONS];
    for (size_t i = 0; i < PACKET_RAYS; i++) {
        packet->ray.org_x[i] = (float)from[0];
        packet->ray.org_y[i] = (float)from[1];
        packet->ray.org_z[i] = (float)from[2];

        const float *direction = directions[(first_ray + i) % DIRECTIONS];
        packet->ray.dir_x[i] = direction[0];
        packet->ray.dir_y[i] = direction[1];
        packet->ray.dir_z[i] = direction[2];

        packet->ray.tnear[i] = 0;
        packet->ray.tfar[i] = (float)reach;
        packet->ray.time[i] = 0;
        packet->ray.mask[i] = ~0U;
        packet->ray.flags[i] = 0;
        packet->hit.geomID[i] = RTC_INVALID_GEOMETRY_ID;
    }
}

static void cast_packets(void *scene, size_t begin, size_t end, int worker) {
    (void)worker;
    struct RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;

    _Alignas(64) int all_valid[PACKET_RAYS];
    memset(all_valid, 0xFF, sizeof all_valid);

    for (size_t first = begin; first < end; first += PACKET_RAYS) {
        struct RTCRayHit16 packet;
        fill_packet(&packet, first);
        rtcIntersect16(all_valid, scene, &context, &packet);
        memcpy(embree_distances + first, packet.ray.tfar, sizeof packet.ray.tfar);
    }
}

// Each triangle has three vertices of its own.
static RTCGeometry embree_geometry_of(RTCDevice device, const hm_mesh *mesh) {
    const size_t triangles = mesh->triangles.count;
    const size_t vertices = 3 * triangles;
    RTCGeometry geometry = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);

    void *xyz =
        rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, sizeof(float[3]), vertices);
    memcpy(xyz, mesh->triangles.items, vertices * sizeof(float[3]));

    unsigned *indices =
        rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, sizeof(unsigned[3]), triangles);
    for (unsigned i = 0; i < vertices; i++) {
        indices[i] = i;
    }

    rtcCommitGeometry(geometry);
    return geometry;
}

static RTCScene embree_scene_of(const hm_twin *twin) {
    RTCDevice device = rtcNewDevice(NULL);
    RTCScene scene = rtcNewScene(device);

    hm_mesh mesh = {0};
    hm_twin_flatten(twin, (double[3]){0}, &mesh);
    rtcAttachGeometry(scene, embree_geometry_of(device, &mesh));
    hm_mesh_free(&mesh);

    rtcSetSceneBuildQuality(scene, RTC_BUILD_QUALITY_HIGH);
    rtcCommitScene(scene);
    return scene;
}

static void time_embree(hm_pool *pool, RTCScene scene, double resolution) {
    double best = INFINITY;
    for (int i = 0; i < REPEATS; i++) {
        const double began = hm_seconds();
        hm_parallel_for(pool, RAYS, RAYS_PER_TASK, cast_packets, scene);
        best = fmin(best, hm_seconds() - began);
    }

    double agreeing = 0;
    for (int i = 0; i < RAYS; i++) {
        agreeing += agrees_with_ours(i, embree_distances[i], resolution, embree_tolerance);
    }
    bench_check(agreeing > embree_agreement * RAYS, "Embree's rays end near ours");
    bench_report("embree", RAYS / best);
}

int main(int argc, char **argv) {
    bench_check(argc == 3, "it was called with MAP MAP.ot");
    hm_context *context = bench_context();
    const hm_map *map = bench_map(context, argv[1]);
    const octomap_peer *peer = octomap_peer_load(argv[2]);
    bench_check(peer, "OctoMap reads the file");

    const hm_hall_options options = hm_default_hall_options();
    hm_hall *hall = NULL;
    bench_require(hm_hall_new(&options, &hall, &bench_error));
    place_stations(hall);
    fill_directions();

    time_ours(context, map);
    time_octomap(peer, map->resolution, false);
    time_octomap(peer, map->resolution, true);
    time_embree(context->pool, embree_scene_of(&hall->twin), map->resolution);
    return bench_finish();
}
