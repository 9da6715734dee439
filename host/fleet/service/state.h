// What the files of the service share.
#ifndef HM_HOST_FLEET_SERVICE_STATE_H
#define HM_HOST_FLEET_SERVICE_STATE_H

#include "host/analysis/plan/estimate.h"
#include "host/fleet/service/queue.h"
#include "host/fleet/service/service.h"
#include "host/fleet/service/store.h"
#include "host/fleet/state/hall_state.h"

// A thread's own context and map.
typedef struct hm_desk {
    hm_context *context;
    hm_map *map;
    hm_queue inbox;
    pthread_t thread;
    bool is_running;
} hm_desk;

// A station that a robot was given.
typedef struct hm_offer {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_point station;
    double until;
} hm_offer;

// A scan of which some pieces have come.
typedef struct hm_assembly {
    char robot[HM_MAX_NAME_BYTES + 1], boot[HM_MAX_NAME_BYTES + 1];
    uint64_t seq, pieces;
    double touched;
    hm_bytes points;
} hm_assembly;

// A depth view that waits for a question about grasps.
typedef struct hm_kept_view {
    char robot[HM_MAX_NAME_BYTES + 1];
    hm_pose pose;
    hm_coordinates points;
    double until;
} hm_kept_view;

struct hm_service {
    hm_service_options options;
    hm_outbox *outbox;
    hm_store store;
    hm_hall_state watch; // the writer's
    hm_desk writer, reader;
    hm_estimate estimate; // these three are the reader's
    HM_ARRAY(hm_kept_view) views;
    HM_ARRAY(hm_offer) offers;
    pthread_mutex_t map_lock;         // held while the writer's map or watch changes, and while the reader copies them
    HM_ARRAY(hm_assembly) assemblies; // the writer's, as are the next two
    double routes_due;                // for their next review
    uint64_t published;               // the last version
    uint64_t snapshot_records;        // the reader's: at the last periodic snapshot
    double next_snapshot;             // the submitter's
};

enum {
    HM_HAS_POINTS = 1,
    HM_IS_LONG = 2,    // the reader runs it, on a copy that has every scan which arrived before it
    HM_SAVES = 4,      // that copy needs the watch too
    HM_IS_SERVERS = 8, // it is about no hall
    HM_FOR_ROBOTS = 16,
    HM_FOR_OPERATORS = 32 // the least role; without these a viewer may ask it
};

typedef struct hm_operation {
    const char *name;
    const char *const *fields; // that a request may have; ends with null
    unsigned traits;
    hm_status (*run)(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
} hm_operation;

// operations.c: parses a job's first frame, and sets its request and operation. The size is that of a second frame.
hm_status hm_job_decode(hm_job *job, hm_span text, size_t frames, size_t payload_size, hm_error *error);
// Refuses what the sender's role does not allow.
hm_status hm_job_authorise(const hm_job *job, hm_error *error);

// threads.c: gives a desk some work of the server's own. Where memory runs out, it is left undone.
void hm_desk_assign(hm_desk *desk, const hm_operation *operation);

// snapshots.c. The first gives the file's name within the folder; without a name of its own it is the kind's and the
// number of records.
hm_status hm_service_save(const hm_service *service, const hm_desk *desk, const char *kind, const char *name,
                          hm_path *file, hm_error *error);
hm_status hm_service_take_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_list_snapshots(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_adopt_snapshot(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
extern const hm_operation hm_checkpoint_operation, hm_periodic_snapshot, hm_snapshot_comparison;

// pieces.c: adds a piece, and gives the whole scan's points after the last, which the caller then frees.
hm_status hm_service_assemble(hm_service *service, const hm_wire_scan *piece, const cJSON *request, hm_bytes *whole,
                              hm_error *error);
// Drops those that nobody has added to for a while, or with `all` every one.
void hm_service_drop_pieces(hm_service *service, bool all);

// scans.c
hm_status hm_service_take_scan(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_replay_scan(hm_service *service, const cJSON *entry, hm_span payload, hm_error *error);

// edits.c
hm_status hm_service_take_edit(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
// The same for any request. The answer may be null for a mission.
hm_status hm_service_edit(hm_service *service, const cJSON *request, cJSON *answer, hm_error *error);
// Unix seconds.
double hm_service_clock(void);
// A request as the journal keeps it: without its id, and with the present time unless it has its own. Null where memory
// runs out.
cJSON *hm_service_entry_for(const cJSON *request);
hm_status hm_service_journal(hm_service *service, const cJSON *entry, hm_span payload, hm_error *error);
// Replays a record under the rules of its journal's version. The user is the service.
hm_status hm_service_replay(void *user, const hm_journal_record *record, hm_error *error);
// Goes over to today's rules, unless it follows them already. The first record of version 2 marks this point in the
// journal, so a second recovery goes over at the same one.
void hm_service_leave_version1(hm_service *service);

// planning.c
hm_status hm_service_answer_next(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_plan_goal(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);

// routes.c. The last two hand the job on if there is something to plan.
hm_status hm_service_take_route(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_add_route(const hm_service *service, const char *robot, cJSON *answer, hm_error *error);
hm_status hm_service_route_mission(hm_service *service, hm_job *job, const hm_mission *mission, double time,
                                   hm_error *error);
hm_status hm_service_review_routes(hm_service *service, hm_job *job, hm_error *error);

// grasps.c
hm_status hm_service_take_view(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
hm_status hm_service_answer_grasp(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
void hm_service_free_views(hm_service *service);

// missions.c
hm_status hm_service_take_mission(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
extern const hm_operation hm_goal_taking;

#endif
