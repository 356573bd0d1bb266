// The journeys between two stations, by the rules by which the result counts the passengers' hours.

// A train is { line, stops }, and a stop [station, arrival, departure, track]. For each departure from the origin,
// this gives the rides of the quickest way on, where a change counts `penalty` seconds more.
function journeysBetween({ period, penalty, changeTimes }, trains, origin, destination) {
  const boardings = new Map();
  const ways = trains.map((train) => train.stops.map((stop, from) => ({ train, stop, from, cost: Infinity })));
  for (const way of ways.flatMap((own) => own.slice(0, -1))) {
    boardings.set(way.stop[0], [...(boardings.get(way.stop[0]) ?? []), way]);
  }

  function onward([station, arrival], staying) {
    if (station === destination) return { cost: 0, to: staying.from, changes: 0, next: null };
    let best = { ...staying, cost: staying.cost + staying.stop[2] - arrival };
    const least = changeTimes[station];
    for (const next of least === null ? [] : boardings.get(station) ?? []) {
      const wait = least + ((next.stop[2] - arrival - least) % period + period) % period;
      const other = { cost: wait + penalty + next.cost, to: staying.from, changes: next.changes + 1, next, wait };
      if (isBetter(other, best)) best = other;
    }
    return best;
  }

  for (let improved = true; improved;) { // Bellman and Ford, backwards along each train
    improved = false;
    for (const own of ways) {
      for (let from = own.length - 2; from >= 0; from--) {
        const { cost, to, changes, next, wait } = onward(own[from + 1].stop, own[from + 1]);
        const found = { cost: cost + own[from + 1].stop[1] - own[from].stop[2], to, changes, next, wait };
        if (isBetter(found, own[from])) improved = Boolean(Object.assign(own[from], found));
      }
    }
  }
  const starts = (boardings.get(origin) ?? []).filter((way) => way.cost < Infinity);
  const later = (way, other) => ((other.stop[2] - way.stop[2]) % period + period) % period;
  const overtaken = (way) => starts.some((other) => later(way, other) + other.cost <= way.cost && isBetter(other, way));
  return starts.filter((way) => !overtaken(way)).map((way) => journeyFrom(way, period)).sort((a, b) => a.start - b.start);
}

function isBetter(one, other) {
  return one.cost < other.cost || (one.cost === other.cost && one.cost < Infinity && one.changes < other.changes);
}

function journeyFrom(first, period) {
  const journey = { start: first.stop[2] % period, seconds: 0, rides: [] };
  for (let way = first; way; way = way.next) {
    const end = way.train.stops[way.to];
    journey.rides.push({ line: way.train.line, start: way.stop, end });
    journey.seconds += end[1] - way.stop[2] + (way.next ? way.wait : 0);
  }
  return journey;
}

function journeyTable(network, caption, journeys) {
  const { period, names } = network, table = element("table", "");
  const hour = (seconds) => (period > 3600 ? Math.floor(seconds % period / 3600) : "");
  const minute = (seconds) => `${hour(seconds)}:${String(Math.floor(seconds % period % 3600 / 60)).padStart(2, "0")}`;
  const call = (stop, time) => `${names[stop[0]]} ${minute(stop[time])} (track ${stop[3]})`;
  table.createCaption().textContent = caption;
  table.createTHead().insertRow().append(
    ...["Leaves", "Arrives", "Minutes", "Changes"].map((name) => element("th", name, "n")), element("th", "Trains"));
  const body = table.createTBody();
  for (const { start, seconds, rides } of journeys) {
    const row = body.insertRow(), minutes = Math.floor((start + seconds) / 60) - Math.floor(start / 60);
    const figures = [minute(start), minute(start + seconds), minutes, rides.length - 1];
    row.append(...figures.map((figure) => element("td", figure, "n")));
    row.insertCell().append(...rides.map((ride) => element("div", `${ride.line}: ${call(ride.start, 2)} → ${call(ride.end, 1)}`)));
  }
  const holder = element("div", "", "wide");
  holder.append(table);
  return holder;
}

function addJourneyPlanner(planner) {
  const network = JSON.parse(document.getElementById("journey-data").textContent);
  const [from, to] = planner.querySelectorAll("select"), shown = planner.querySelector(".shown");

  function show() {
    const [origin, destination] = [Number(from.value), Number(to.value)];
    shown.replaceChildren(...Object.entries(origin === destination ? {} : network.timetables).map(([name, trains]) => {
      const caption = `${network.names[origin]} to ${network.names[destination]}${name}`;
      const journeys = journeysBetween(network, trains, origin, destination);
      return journeys.length ? journeyTable(network, caption, journeys) : element("p", `${caption}: there is no way.`);
    }));
    prepare(shown);
  }

  planner.querySelector(".controls").append(button("Way back", () => {
    [from.value, to.value] = [to.value, from.value];
    show();
  }));
  for (const select of [from, to]) select.addEventListener("change", show);
  const firstSight = new IntersectionObserver((views) => { // the search must not hold up the opening of the page
    if (views.some((view) => view.isIntersecting) && !shown.firstChild) show();
  }, { rootMargin: "2000px" });
  firstSight.observe(planner);
}

document.querySelectorAll(".planner").forEach(addJourneyPlanner);
