import { useMutation, useQuery, useSubscription } from "@apollo/client/react";
import { useState } from "react";

import { dayAndClock, seconds, whole } from "../format";
import {
  ExportsDocument,
  JobProgressDocument,
  QueueChangedDocument,
  RedriveDocument,
  type ExportJobStatus,
  type JobFragment,
} from "../generated";
import { Badge, Choice, Figure, POLL_MS, Panel, Screen } from "../parts";

const ACTIVE: ExportJobStatus[] = ["SUBMITTED", "RUNNING"];
const FILTERS: { name: string; statuses?: ExportJobStatus[] }[] = [
  { name: "All" },
  { name: "Active", statuses: ACTIVE },
  { name: "Failed", statuses: ["FAILED"] },
];
const COUNTS = [
  { title: "Inputs ready", field: "pending" },
  { title: "Running", field: "running" },
  { title: "Due later", field: "retrying" },
  { title: "Failed", field: "deadLetters" },
] as const;

export function Exports() {
  const [filter, setFilter] = useState(FILTERS[0]);
  const query = useQuery(ExportsDocument, { variables: { statuses: filter.statuses }, pollInterval: POLL_MS });
  const liveQueue = useSubscription(QueueChangedDocument).data?.exportQueueChanged;

  return (
    <Screen title="Exports" query={query} controls={<Choice options={FILTERS} chosen={filter} onChoose={setFilter} />}>
      {(data) => (
        <>
          {COUNTS.map(({ title, field }) => (
            <Figure key={field} title={title} value={whole((liveQueue ?? data.exportQueue)[field])} />
          ))}
          <Panel title="Newest jobs" span={12}>
            {data.exportJobs.nodes.map((job) => (
              <Job key={job.id} job={job} />
            ))}
            {!data.exportJobs.nodes.length && <p className="empty">There are none.</p>}
          </Panel>
        </>
      )}
    </Screen>
  );
}

function Job({ job }: { job: JobFragment }) {
  // Both of these answer with the job, and Apollo's cache then updates it in the list.
  const variables = { id: job.id };
  useSubscription(JobProgressDocument, { variables, skip: !ACTIVE.includes(job.status), ignoreResults: true });
  const [redrive, { loading, error }] = useMutation(RedriveDocument, { variables, errorPolicy: "all" });

  return (
    <article className="job" aria-label={job.id}>
      <p className="controls">
        <strong>{job.id}</strong>
        <Badge state={job.status} />
        <span className="faint optional">{dayAndClock(job.requestedAt)}</span>
        <span className="number grows">
          {whole(job.done)} of {whole(job.total)}
        </span>
      </p>
      <progress value={job.done} max={job.total} />
      {job.status === "FAILED" && (
        <div className="notice bad controls">
          <div className="grows">
            {job.failures.nodes.map((input) => (
              <p key={input.position}>
                <strong>
                  {input.indexKey} {input.effectiveDate} {input.asofindicator}
                </strong>{" "}
                {input.errorMessage}
              </p>
            ))}
            {job.completedAt && <p className="faint">It failed at {seconds(job.completedAt)}.</p>}
            {error && <p role="alert">{error.message}</p>}
          </div>
          <button className="primary" disabled={loading} onClick={() => redrive()}>
            Re-drive
          </button>
        </div>
      )}
      {job.done > 0 && (
        <p className="controls">
          <span className="faint">{job.done > job.files.nodes.length ? "Latest files" : "Files"}</span>
          {job.files.nodes.map((file) => (
            <a key={file.position} href={file.downloadUrl ?? undefined} download>
              {file.indexKey} {file.effectiveDate} {file.asofindicator}
            </a>
          ))}
        </p>
      )}
    </article>
  );
}
