using System.Security.Cryptography;
using System.Text;

namespace ActorKv.Hosting.Telemetry;

/// <summary>
/// The page at <c>/</c>. It is the same for every node, and fills itself from <c>status.json</c> once a second.
/// </summary>
internal static class StatusPage
{
    private const string Style = """
        :root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --ink: #1b2028; --soft: #586170; --line: #dcdfe5;
          --chart: #2c63c7; --safe: #17753c; --exposed: #8f5c00; --failing: #bd2424; }
        @media (prefers-color-scheme: dark) {
          :root { --page: #12151a; --card: #1b2028; --ink: #e7eaee; --soft: #9ba5b4; --line: #303743;
            --chart: #7aa7f5; --safe: #56cf86; --exposed: #efb94d; --failing: #ff8580; }
        }
        * { box-sizing: border-box; margin: 0; }
        body { background: var(--page); color: var(--ink); font: 16px/1.45 system-ui, sans-serif; overflow-wrap: anywhere;
          max-width: 62rem; margin: auto; padding: 1.25rem 1rem; display: grid; gap: .75rem; --state: var(--soft); }
        .safe { --state: var(--safe); } .exposed { --state: var(--exposed); } .failing { --state: var(--failing); }
        .silent .grid { opacity: .45; }
        header { display: flex; flex-wrap: wrap; gap: 0 .75rem; align-items: baseline; }
        h1 { font-size: 1.2rem; }
        h2, header p, footer { color: var(--soft); font-size: .875rem; font-weight: 400; }
        a { color: var(--chart); }
        section { background: var(--card); border: 1px solid var(--line); border-radius: .5rem;
          padding: .9rem 1rem; min-width: 0; }
        section p { white-space: pre-line; }
        #answer { border-left: .4rem solid var(--state); }
        #headline { color: var(--state); font-size: clamp(1.25rem, 4vw, 1.7rem); font-weight: 650;
          line-height: 1.25; margin-top: .2rem; }
        #problems { font: .875rem/1.5 ui-monospace, monospace; margin-top: .6rem; }
        #problems:empty { display: none; }
        .grid { display: grid; gap: .75rem; grid-template-columns: 1fr 1fr; }
        .wide { grid-column: 1 / -1; }
        .charts { grid-template-columns: repeat(4, 1fr); }
        @media (max-width: 44rem) { .grid { grid-template-columns: 1fr; } .charts { grid-template-columns: 1fr 1fr; } }
        .large, .charts p { font-size: 1.2rem; font-weight: 600; font-variant-numeric: tabular-nums; }
        progress { width: 100%; height: .5rem; appearance: none; border: 0; background: var(--line); }
        progress::-webkit-progress-bar { background: var(--line); }
        progress::-webkit-progress-value { background: var(--chart); }
        progress::-moz-progress-bar { background: var(--chart); }
        svg { display: block; width: 100%; height: 3.5rem; margin-top: .4rem;
          border-bottom: 1px solid var(--line); overflow: visible; }
        polyline { fill: none; stroke: var(--chart); stroke-width: 2; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
        #cluster { overflow-x: auto; }
        .unsharded tr > :nth-child(2), .unsharded tr > :nth-child(5) { display: none; }
        table { width: 100%; margin-top: .5rem; border-collapse: collapse; font-size: .875rem; white-space: nowrap; }
        th, td { text-align: left; padding: .2rem .75rem .2rem 0; border-top: 1px solid var(--line); }
        small { color: var(--soft); }
        """;

    private const string Script = """
        const SAMPLES = 60;
        const series = {};
        const element = id => document.getElementById(id);

        // Unchanged text is left alone, so that it can be selected.
        function write(target, text) {
          if (target.textContent !== text) target.textContent = text;
        }

        function size(bytes) {
          const unit = bytes < 1024 ? 0 : Math.floor(Math.log2(bytes) / 10);
          return `${+(bytes / 1024 ** unit).toFixed(1)} ${["B", "KB", "MB", "GB", "TB", "PB"][unit]}`;
        }

        function chart(name, value) {
          const values = series[name] = [...series[name] ?? [], value].slice(-SAMPLES);
          const peak = Math.max(...values);
          const format = name === "commands" ? count => count.toLocaleString("en") : size;
          const points = values.map((each, at) => `${SAMPLES - values.length + at},${100 - 100 * each / (peak || 1)}`);
          write(element(name).querySelector("p"), format(value));
          write(element(name).querySelector("small"), `peak ${format(peak)}`);
          element(name).querySelector("polyline").setAttribute("points", points.join(" "));
        }

        function showCluster(cluster) {
          element("cluster").hidden = false;
          element("cluster").classList.toggle("unsharded", !cluster.isSharded);
          write(element("clusterSummary"), cluster.summary);
          const table = element("nodes");
          while (table.rows.length > cluster.rows.length) table.deleteRow(-1);
          cluster.rows.forEach((texts, at) => {
            const row = table.rows[at] ?? table.insertRow();
            texts.forEach((text, column) => write(row.cells[column] ?? row.insertCell(), text));
          });
        }

        function show(status) {
          if (status.cluster) showCluster(status.cluster);
          document.body.className = status.level;
          document.title = `ActorKv: ${status.level}`;
          for (const [id, text] of Object.entries(status.texts)) write(element(id), text);
          for (const [name, value] of Object.entries(status.charts)) chart(name, value);
          write(element("problems"), status.problems.join("\n"));
          element("logShare").hidden = status.logShare === null;
          element("logShare").value = status.logShare ?? 0;
        }

        async function refresh() {
          try {
            const response = await fetch("status.json", { signal: AbortSignal.timeout(5000) });
            show(await response.json());
          } catch {
            document.body.className = "failing silent";
            document.title = "ActorKv: no answer";
            write(element("headline"), "Unknown. The node does not answer, and the figures below are old.");
          }
          setTimeout(refresh, 1000);
        }

        refresh();
        """;

    private const string Chart =
        """<p></p><svg viewBox="0 0 59 100" preserveAspectRatio="none" aria-hidden="true"><polyline/></svg><small></small>""";

    public const string Html = $"""
        <!doctype html>
        <html lang="en">
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <link rel="icon" href="data:,">
        <title>ActorKv</title>
        <style>{Style}</style>
        <header><h1>ActorKv</h1><p id="about"></p></header>
        <section id="answer">
          <h2>Is my data safe right now?</h2>
          <p id="headline" role="status">Asking the node.</p>
          <noscript>This page needs JavaScript. <a href="status.json">status.json</a> has the same answers.</noscript>
          <p id="problems"></p>
        </section>
        <div class="grid">
          <section class="wide"><h2>Replication</h2><p id="replication"></p></section>
          <section><h2>A crash of the process would lose</h2><p id="crash" class="large"></p></section>
          <section><h2>A power cut would lose</h2><p id="powerCut" class="large"></p></section>
          <section><h2>Last save</h2><p id="save"></p></section>
          <section><h2>Last rewrite</h2><p id="rewrite"></p></section>
          <section><h2>AOF growth</h2><p id="growth"></p>
            <progress id="logShare" aria-labelledby="growth" hidden></progress></section>
          <section><h2>Restore reaches</h2><p id="reach"></p></section>
        </div>
        <section id="cluster" hidden>
          <h2>Cluster</h2><p id="clusterSummary"></p>
          <table><thead><tr><th>Node<th>Group<th>Role<th>State<th>Slots<th>Keys<th>Lag<th>Persistence</thead>
            <tbody id="nodes"></tbody></table>
        </section>
        <div class="grid charts">
          <section id="commands"><h2>Commands/s</h2>{Chart}</section>
          <section id="unsynced"><h2>Unsynced</h2>{Chart}</section>
          <section id="log"><h2>AOF size</h2>{Chart}</section>
          <section id="memory"><h2>Memory</h2>{Chart}</section>
        </div>
        <footer>Losses count acknowledged writes. Charts show the last minute.
          <a href="metrics">Metrics</a> · <a href="health/ready">Readiness</a></footer>
        <script>{Script}</script>
        </html>
        """;

    /// <summary>Allows the page's own style and script, and requests to the node.</summary>
    public static string Policy { get; } =
        $"default-src 'none'; style-src {Hash(Style)}; script-src {Hash(Script)}; connect-src 'self'; "
            + "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

    // A browser hashes the text with its line ends made \n, whatever a checkout has made of them.
    private static string Hash(string text) =>
        $"'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text.ReplaceLineEndings("\n"))))}'";
}
