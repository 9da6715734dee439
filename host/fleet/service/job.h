// A job is one request on its way through the server's threads, or some work of the server's own.
#ifndef HM_HOST_FLEET_SERVICE_JOB_H
#define HM_HOST_FLEET_SERVICE_JOB_H

#include "host/analysis/drift/tracker.h"
#include "host/core/settings/groups.h"
#include "host/fleet/service/access.h"
#include "ipc/listener.h"

typedef struct hm_service hm_service;
typedef struct hm_job hm_job;

// The traits of an operation.
enum {
    HM_HAS_POINTS = 1,        // its request has a second frame
    HM_RUNS_ON_READER = 2,    // the reader runs it, on a copy of the map that has every scan which arrived before it
    HM_SAVES = 4,             // that copy is to be saved, so it needs the odometry and the hall's state too
    HM_RUNS_ON_DISPATCHER = 8 // it is about no hall, and has no `run`
};

// What a client can ask for, or one step of that.
typedef struct hm_operation {
    const char *name;
    const char *const *fields; // that a request may have, ending with null; null for what no client asks for
    unsigned traits;
    // Adds the members of the reply to the answer, or else sets the job's next step.
    hm_status (*run)(hm_service *service, hm_job *job, cJSON *answer, hm_error *error);
    const hm_setting_group *settings; // whose keys a request may have besides the fields; may be null
} hm_operation;

// The senders that are no socket's connection. Those of connections are odd; see hm_message_sender.
enum {
    HM_SENDER_SERVER = 0, // the server's own work, which gets no reply
    HM_SENDER_HTTP = 2    // all HTTP clients, which count as one when senders take turns
};

// It begins as zeros, and owns its message, request, reply and topic.
struct hm_job {
    // Who sent it, and where the reply goes. The server's own work has neither a message nor a mailbox.
    uint64_t sender;
    hm_role role;
    char name[HM_MAX_WIRE_NAME_BYTES + 1]; // that the sender's key has
    hm_message *message;                   // from the socket
    struct hm_queue *mailbox;              // of a thread that waits for the reply

    // What the dispatcher notes.
    size_t bytes;
    size_t backlog;   // its sender's requests that were open when it came
    double arrived;   // in hm_seconds
    const char *hall; // null until a hall has taken it

    cJSON *request;
    const hm_operation *operation;
    uint64_t ticket; // if its points were sent ahead to the GPU

    // See hm_job_continue and hm_job_carry.
    const hm_operation *next_step;
    void *carried;
    void (*free_carried)(void *carried);

    hm_status status; // of the reply
    char *reply;
    hm_drift_report drift; // of a scan's robot; zeros unless the scan was tracked
    char *topic;           // set for an event, whose text is then the reply

    // For the queue that it is in.
    hm_job *next;
    uint64_t turn;
};

// Frees the job and all that it owns. It may be null.
void hm_job_destroy(hm_job *job);

// Makes the job go on with another operation, on that one's thread, in place of being answered. It counts only if the
// running operation succeeds.
static inline void hm_job_continue(hm_job *job, const hm_operation *next_step) {
    job->next_step = next_step;
}

// Gives the job something for its later steps, and frees what it carried before.
void hm_job_carry(hm_job *job, void *carried, void (*free_carried)(void *carried));

// The points frame of a request from the socket.
hm_span hm_job_points(const hm_job *job);
// The request's `robot`. Null where that is absent or no text.
const char *hm_job_robot(const hm_job *job);

#endif
