// bench_rays MAP MAP.ot: rays a second, one degree apart all round, from places along the round of the usual hall.
// OctoMap casts them in the same map on one thread. Embree casts them at the hall's triangles, in packets, on all.
#include <embree3/rtcore.h>

#include "bench/bench.h"
#include "bench/octomap_peer.h"
#include "host/pipeline/sim/hall.h"

enum { STATIONS = 16, DIRECTIONS = 360 * 180, RAYS = STATIONS * DIRECTIONS, PACKET = 16, PEER_STRIDE = 13 };

static const double reach = 60;
static double stations[STATIONS][3];
static float directions[DIRECTIONS][3], distances[RAYS], triangle_distances[RAYS];

// In tiles of 4 x 4, which suits both packets and vectors.
static void aim(const hm_hall *hall) {
    for (int i = 0; i < STATIONS; i++) {
        hm_hall_round(hall, (i + 0.5) / STATIONS, stations[i], &(double){0});
        stations[i][2] = 1.03;
    }
    for (int i = 0; i < DIRECTIONS; i++) {
        const int column = i / 16 % 90 * 4 + i % 4, row = i / (16 * 90) * 4 + i / 4 % 4;
        const double around = (column + 0.5) * HM_DEGREE, up = (row - 89.5) * HM_DEGREE;
        directions[i][0] = (float)(cos(up) * cos(around)), directions[i][1] = (float)(cos(up) * sin(around)),
        directions[i][2] = (float)sin(up);
    }
}

static void time_ours(hm_context *context, const hm_map *map) {
    hm_backend *backend = context->backend;
    hm_ray *rays = bench_memory(RAYS * sizeof *rays);
    hm_place places[STATIONS];
    for (int i = 0; i < RAYS; i++) {
        places[i / DIRECTIONS] = hm_lattice_place(map->resolution, stations[i / DIRECTIONS]);
        rays[i] = (hm_ray){.origin = places[i / DIRECTIONS], .length = (float)(reach / map->resolution)};
        memcpy(rays[i].direction, directions[i % DIRECTIONS], sizeof *directions);
    }
    const hm_gain_batch batch = {
        {6, rays->length, {0, 0}, 1000, 1000, 1}, places, STATIONS, (const float(*)[3])directions, DIRECTIONS};
    double best[2] = {INFINITY, INFINITY};
    for (int i = 0; i < 5; i++) {
        hm_gain_targets targets;
        const double began = hm_seconds();
        bench_require(backend->operations->cast_rays(backend, &map->grid, rays, RAYS, distances, &bench_error));
        const double between = hm_seconds();
        bench_require(backend->operations->cast_gain_rays(backend, &map->grid, &batch, &targets, &bench_error));
        best[0] = fmin(best[0], between - began), best[1] = fmin(best[1], hm_seconds() - between);
    }
    bench_report("first_hit", RAYS / best[0]);
    bench_report("gain", RAYS / best[1]);
    free(rays);
}

static void time_octomap(const octomap_peer *peer, double resolution, bool stops_at_unknown) {
    double agreeing = 0, count = 0;
    const double began = hm_seconds();
    for (int i = 0; i < RAYS; i += PEER_STRIDE, count++) {
        const double distance =
            octomap_peer_cast(peer, stations[i / DIRECTIONS], directions[i % DIRECTIONS], stops_at_unknown, reach);
        agreeing +=
            isinf(distance) ? isinf(distances[i]) != 0 : fabs(distance - distances[i] * resolution) < 2 * resolution;
    }
    bench_report(stops_at_unknown ? "octomap_gain" : "octomap_first_hit", count / (hm_seconds() - began));
    // OctoMap starts a ray in the middle of its voxel, so some that graze end elsewhere.
    bench_check(stops_at_unknown || agreeing > 0.8 * count, "OctoMap's rays end where ours do");
}

static void cast_packets(void *scene, size_t begin, size_t end, int worker) {
    (void)worker;
    struct RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
    _Alignas(64) int valid[PACKET];
    memset(valid, 0xFF, sizeof valid);
    for (size_t first = begin; first < end; first += PACKET) {
        struct RTCRayHit16 packet;
        for (size_t i = 0; i < PACKET; i++) {
            const double *from = stations[first / DIRECTIONS];
            const float *way = directions[(first + i) % DIRECTIONS];
            packet.ray.org_x[i] = (float)from[0], packet.ray.org_y[i] = (float)from[1],
            packet.ray.org_z[i] = (float)from[2];
            packet.ray.dir_x[i] = way[0], packet.ray.dir_y[i] = way[1], packet.ray.dir_z[i] = way[2];
            packet.ray.tnear[i] = packet.ray.time[i] = 0, packet.ray.tfar[i] = (float)reach;
            packet.ray.mask[i] = packet.hit.geomID[i] = RTC_INVALID_GEOMETRY_ID, packet.ray.flags[i] = 0;
        }
        rtcIntersect16(valid, scene, &context, &packet);
        memcpy(triangle_distances + first, packet.ray.tfar, sizeof packet.ray.tfar);
    }
}

static RTCScene scene_of(const hm_twin *twin) {
    hm_mesh mesh = {0};
    hm_twin_flatten(twin, (double[3]){0}, &mesh);
    RTCDevice device = rtcNewDevice(NULL);
    RTCScene scene = rtcNewScene(device);
    RTCGeometry geometry = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
    const size_t count = mesh.triangles.count;
    memcpy(rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, 12, 3 * count),
           mesh.triangles.items, 36 * count);
    unsigned *indices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, 12, count);
    for (unsigned i = 0; i < 3 * count; i++) {
        indices[i] = i;
    }
    hm_mesh_free(&mesh);
    rtcCommitGeometry(geometry);
    rtcAttachGeometry(scene, geometry);
    rtcSetSceneBuildQuality(scene, RTC_BUILD_QUALITY_HIGH);
    rtcCommitScene(scene);
    return scene;
}

static void time_embree(hm_pool *pool, RTCScene scene, double resolution) {
    double best = INFINITY, agreeing = 0;
    for (int i = 0; i < 5; i++) {
        const double began = hm_seconds();
        hm_parallel_for(pool, RAYS, 1024, cast_packets, scene);
        best = fmin(best, hm_seconds() - began);
    }
    for (int i = 0; i < RAYS; i++) {
        agreeing += fabs(triangle_distances[i] - distances[i] * resolution) < 5 * resolution;
    }
    bench_check(agreeing > 0.7 * RAYS, "Embree's rays end near ours");
    bench_report("embree", RAYS / best);
}

int main(int count, char **words) {
    bench_check(count == 3, "it was called with MAP MAP.ot");
    const hm_hall_options options = hm_default_hall_options();
    hm_hall *hall = NULL;
    hm_context *context = bench_context();
    const hm_map *map = bench_map(context, words[1]);
    const octomap_peer *peer = octomap_peer_load(words[2]);
    bench_check(peer, "OctoMap reads the file");
    bench_require(hm_hall_new(&options, &hall, &bench_error));
    aim(hall);
    time_ours(context, map);
    time_octomap(peer, map->resolution, false);
    time_octomap(peer, map->resolution, true);
    time_embree(context->pool, scene_of(&hall->twin), map->resolution);
    return bench_finish();
}
